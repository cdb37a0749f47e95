// Calls of a host's Source, counted.
#pragma once

#include <cstdint>
#include <span>

#include "datacache/query_context.h"
#include "datacache/source.h"

namespace datacache::internal {

// One call for all the requests, which are not empty.
Status CallSource(Source& source, std::span<const ReadRequest> requests, const CallContext& context,
                  ReadCounters& counters);

// Fetches exactly these ranges and stores nothing. Those that touch or overlap go as one request of
// up to `max_request_bytes`.
Status FetchRanges(Source& source, std::span<ReadRequest> ranges, uint64_t max_request_bytes,
                   const CallContext& context, ReadCounters& counters);

}  // namespace datacache::internal
