#include "scan/source_calls.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "base/return_if_error.h"
#include "scan/counters.h"

namespace datacache::internal {

uint64_t MaxRequestBytes(const ScanCore& core) {
  const uint64_t block_bytes = core.blocks->block_bytes();
  return std::max(block_bytes, RoundDown(core.settings.max_source_request_bytes(), block_bytes));
}

Status CallSource(const SourceSetting& setting, std::span<const ReadRequest> requests) {
  ScanCore& core = setting.core;
  ReadCounters& counters = setting.counters;
  if (Status ended = setting.context.Check(); !ended.ok() || requests.empty()) return ended;

  std::optional<StatusCode> outcome;  // none if it throws
  uint64_t bytes = 0;
  for (const ReadRequest& request : requests) bytes += request.out.size();
  core.query_fetch_count += setting.is_for_query ? 1 : 0;
  const ScopedTimer timer(counters.source_read_time);
  const absl::Cleanup count = [&, start = core.blocks->clock().Now()] {
    core.query_fetch_count -= setting.is_for_query ? 1 : 0;
    if (outcome != StatusCode::kOk) {
      ++counters.source_error_count;
      if (outcome) core.source_errors.Add(*outcome);
      if (!outcome) ++core.source_exception_count;
      return;
    }
    counters.source_read_count += requests.size();
    counters.source_read_bytes += bytes;
    const SteadyTime end = core.blocks->clock().Now();
    core.source_read_latency.Add(end - start);
    if (setting.speed != nullptr) setting.speed->OnCall(bytes, end - start, end);
  };
  Status status = requests.size() == 1
                      ? setting.source.ReadAt(requests[0].offset, requests[0].out, setting.context)
                      : setting.source.ReadMany(requests, setting.context);
  outcome = status.code();
  return status;
}

namespace {

// Makes one call for the first of the sorted ranges, and takes those off.
Status FetchLeadingRanges(const SourceSetting& setting, std::span<ReadRequest>& ranges) {
  const uint64_t max_request_bytes = MaxRequestBytes(setting.core);

  // Ranges whose buffers do not follow each other in memory are fetched into one of ours.
  struct Detour {
    std::unique_ptr<std::byte[]> buffer;
    std::span<const ReadRequest> ranges;
  };
  std::vector<Detour> detours;
  std::vector<ReadRequest> requests;
  for (uint64_t detour_bytes = 0; !ranges.empty();) {
    const ReadRequest& first = ranges.front();
    uint64_t size = first.out.size();
    bool in_place = true;
    size_t count = 1;
    for (; count < ranges.size(); ++count) {
      const uint64_t at = ranges[count].offset - first.offset;
      const uint64_t joined_size = std::max(size, at + ranges[count].out.size());
      if (at > size || joined_size > max_request_bytes) break;
      in_place = in_place && at == size && ranges[count].out.data() == first.out.data() + size;
      size = joined_size;
    }
    if (!in_place) {
      detour_bytes += size;
      if (detour_bytes > kMaxFetchBytes && !detours.empty()) break;
      detours.push_back({std::make_unique_for_overwrite<std::byte[]>(size), ranges.first(count)});
    }
    requests.push_back(
        {first.offset, {in_place ? first.out.data() : detours.back().buffer.get(), size}});
    ranges = ranges.subspan(count);
  }

  RETURN_IF_ERROR(CallSource(setting, requests));
  for (const Detour& detour : detours) {
    for (const ReadRequest& range : detour.ranges) {
      std::copy_n(&detour.buffer[range.offset - detour.ranges[0].offset], range.out.size(),
                  range.out.begin());
    }
  }
  return {};
}

}  // namespace

Status FetchRanges(const SourceSetting& setting, std::span<ReadRequest> ranges) {
  std::sort(ranges.begin(), ranges.end(),
            [](const ReadRequest& a, const ReadRequest& b) { return a.offset < b.offset; });
  Status status;
  do {
    status = FetchLeadingRanges(setting, ranges);
  } while (status.ok() && !ranges.empty());
  return status;
}

}  // namespace datacache::internal
