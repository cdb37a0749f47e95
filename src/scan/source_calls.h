// Calls of a host's Source, counted and timed.
#pragma once

#include <cstdint>
#include <span>

#include "base/arithmetic.h"
#include "datacache/query_context.h"
#include "datacache/source.h"
#include "scan/scan_core.h"

namespace datacache::internal {

// Bounds the memory of one read, however much it asks for.
inline constexpr uint64_t kMaxFetchBytes = 32 * kMiB;

// What one read or prefetch calls its source with. It lives on that call's stack.
struct SourceSetting {
  ScanCore& core;
  Source& source;
  SourceSpeed* speed;  // null where no lock may be taken, as in a forked child
  const CallContext& context;
  ReadCounters& counters;  // its owner adds them to the file's account
  bool is_for_query = true;
};

// The most that one source request may fetch; a whole number of blocks.
uint64_t MaxRequestBytes(const ScanCore& core);

// One call for all the requests, which are not empty.
Status CallSource(const SourceSetting& setting, std::span<const ReadRequest> requests);

// Fetches exactly these ranges and stores nothing. Those that touch or overlap go as one request.
Status FetchRanges(const SourceSetting& setting, std::span<ReadRequest> ranges);

}  // namespace datacache::internal
