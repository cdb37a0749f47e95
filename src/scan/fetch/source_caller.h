#pragma once

#include <atomic>
#include <cstdint>
#include <span>

#include "base/arithmetic.h"
#include "base/os/clock.h"
#include "scan/accounting/scan_metrics.h"
#include "scan/fetch/read_context.h"

namespace datacache::internal {

// A read fetches at most this much into our own buffers at a time, however much it asks for.
inline constexpr uint64_t kMaxFetchBytes = 32 * kMiB;

// Makes every call of a host's Source, and counts and times the calls. An exception from the Source
// passes through. Thread-safe, and without locks.
class SourceCaller {
 public:
  // `clock` and `metrics` must outlive it.
  SourceCaller(const Clock& clock, ScanMetrics& metrics, uint32_t block_bytes)
      : clock_(clock),
        metrics_(metrics),
        block_bytes_(block_bytes),
        max_request_bytes_(block_bytes) {}

  // Rounds the limit down to whole blocks, but not below one block.
  void SetMaxRequestBytes(uint64_t bytes);
  uint64_t max_request_bytes() const { return max_request_bytes_; }

  // Makes one call for all the requests, none of which is empty. It allocates nothing. The caller
  // checks first that `context.call` has not ended.
  Status Call(const SourceContext& context, std::span<const ReadRequest> requests);

  // Fetches exactly these ranges, and may reorder and overwrite the list. Ranges that follow each
  // other both in the file and in memory become one request, of any size. Other ranges that touch
  // or overlap share a request of up to max_request_bytes. The caller checks first that
  // `context.call` has not ended.
  Status FetchRanges(const SourceContext& context, std::span<ReadRequest> ranges);

  // Whether a call for a query is running now. Warm-ups yield to such calls.
  bool IsServingAQuery() const { return query_call_count_ > 0; }

 private:
  Status FetchLeadingRanges(const SourceContext& context, std::span<ReadRequest>& ranges);

  const Clock& clock_;
  ScanMetrics& metrics_;
  const uint64_t block_bytes_;
  std::atomic<uint64_t> max_request_bytes_;
  std::atomic<uint32_t> query_call_count_ = 0;
};

}  // namespace datacache::internal
