#include "scan/fetch/source_caller.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

// Joins the ranges that follow each other both in the file and in memory, which undoes the cutting
// of a caller's range into block slices. Returns the joined ranges, at the front of `ranges`.
std::span<ReadRequest> JoinContiguous(std::span<ReadRequest> ranges) {
  std::sort(ranges.begin(), ranges.end(), [](const ReadRequest& a, const ReadRequest& b) {
    return std::less<>()(a.out.data(), b.out.data());
  });
  size_t count = 0;
  for (const ReadRequest& range : ranges) {
    ReadRequest* const last = count > 0 ? &ranges[count - 1] : nullptr;
    if (last != nullptr && last->offset + last->out.size() == range.offset &&
        last->out.data() + last->out.size() == range.out.data()) {
      last->out = {last->out.data(), last->out.size() + range.out.size()};
    } else {
      ranges[count++] = range;
    }
  }
  return ranges.first(count);
}

}  // namespace

void SourceCaller::SetMaxRequestBytes(uint64_t bytes) {
  max_request_bytes_ = std::max(block_bytes_, RoundDown(bytes, block_bytes_));
}

Status SourceCaller::Call(const SourceContext& context, std::span<const ReadRequest> requests) {
  if (requests.empty()) return {};
  ReadCounters& counters = context.counters;
  uint64_t bytes = 0;
  for (const ReadRequest& request : requests) bytes += request.out.size();

  std::optional<StatusCode> outcome;  // stays empty if the source throws
  query_call_count_ += context.is_for_query ? 1 : 0;
  const ScopedTimer timer(counters.source_read_time);
  const absl::Cleanup count = [&, start = clock_.Now()] {
    query_call_count_ -= context.is_for_query ? 1 : 0;
    if (outcome != StatusCode::kOk) {
      ++counters.source_error_count;
      outcome ? metrics_.OnSourceError(*outcome) : metrics_.OnSourceException();
      return;
    }
    counters.source_read_count += requests.size();
    counters.source_read_bytes += bytes;
    const SteadyTime end = clock_.Now();
    metrics_.OnSourceSuccess(end - start);
    if (context.speed != nullptr) context.speed->OnCall(bytes, end - start, end);
  };
  Status status = requests.size() == 1
                      ? context.source.ReadAt(requests[0].offset, requests[0].out, context.call)
                      : context.source.ReadMany(requests, context.call);
  outcome = status.code();
  return status;
}

Status SourceCaller::FetchRanges(const SourceContext& context, std::span<ReadRequest> ranges) {
  ranges = JoinContiguous(ranges);
  std::sort(ranges.begin(), ranges.end(),
            [](const ReadRequest& a, const ReadRequest& b) { return a.offset < b.offset; });
  for (;;) {
    RETURN_IF_ERROR(FetchLeadingRanges(context, ranges));
    if (ranges.empty()) return {};
    RETURN_IF_ERROR(context.call.Check());
  }
}

// Makes one call for as many of the sorted ranges as the limit on our memory allows, and removes
// those from `ranges`.
Status SourceCaller::FetchLeadingRanges(const SourceContext& context,
                                        std::span<ReadRequest>& ranges) {
  // Ranges that share a request are fetched into a buffer of ours, and copied out afterwards.
  struct BounceBuffer {
    std::unique_ptr<std::byte[]> bytes;
    std::span<const ReadRequest> ranges;
  };
  std::vector<BounceBuffer> bounce_buffers;
  std::vector<ReadRequest> requests;
  const uint64_t max_bytes = max_request_bytes_;
  for (uint64_t bounced_bytes = 0; !ranges.empty();) {
    ReadRequest request = ranges.front();
    uint64_t size = request.out.size();
    size_t count = 1;
    for (; count < ranges.size(); ++count) {
      const uint64_t distance = ranges[count].offset - request.offset;
      const uint64_t joined_size = std::max(size, distance + ranges[count].out.size());
      if (distance > size || joined_size > max_bytes) break;
      size = joined_size;
    }
    if (count > 1) {
      bounced_bytes += size;
      if (bounced_bytes > kMaxFetchBytes && !bounce_buffers.empty()) break;
      bounce_buffers.push_back(
          {std::make_unique_for_overwrite<std::byte[]>(size), ranges.first(count)});
      request.out = {bounce_buffers.back().bytes.get(), size};
    }
    requests.push_back(request);
    ranges = ranges.subspan(count);
  }

  RETURN_IF_ERROR(Call(context, requests));
  for (const BounceBuffer& buffer : bounce_buffers) {
    for (const ReadRequest& range : buffer.ranges) {
      std::copy_n(&buffer.bytes[range.offset - buffer.ranges[0].offset], range.out.size(),
                  range.out.begin());
    }
  }
  return {};
}

}  // namespace datacache::internal
