#include "scan/slow_disk_bypass.h"

#include <algorithm>
#include <memory>
#include <new>

#include "base/exceptions.h"

namespace datacache::internal {
namespace {

// How long a source is backed off: for a fixed time after it failed, and for a multiple of the
// disk's wait after it was late.
constexpr std::chrono::seconds kPauseAfterFailure{10};
constexpr int kDiskWaitsAfterLateCall = 10;

// Calls the source in a disk's place, and returns whether the bytes came in time. Errors and
// exceptions go no further than the counters.
bool StandInForDisk(SourceCaller& caller, const Clock& clock, const SourceContext& context,
                    std::span<ReadRequest> requests, std::chrono::nanoseconds time_limit,
                    std::chrono::nanoseconds disk_wait) {
  const auto give_up_at = std::chrono::steady_clock::now() + time_limit;
  const CallContext call{context.call.stop,
                         std::min(give_up_at, context.call.deadline.value_or(give_up_at))};
  const Status status = WithoutException([&] {
    return caller.FetchRanges(
        {context.source, context.speed, call, context.counters, context.is_for_query}, requests);
  });
  // A call that its own query cut short says nothing about the source.
  if (!status.ok() && context.call.Check().ok()) {
    const bool was_late = status.code() == StatusCode::kDeadlineExceeded;
    context.speed->BackOff(was_late ? kDiskWaitsAfterLateCall * disk_wait
                                    : std::chrono::nanoseconds(kPauseAfterFailure),
                           clock.Now());
  }
  return status.ok();
}

}  // namespace

void RunProbe(SourceCaller& caller, const Clock& clock, const SourceContext& context,
              const SourceProbe& probe) {
  uint64_t total_bytes = 0;
  for (const FileRange& range : probe.ranges) total_bytes += range.length_bytes;
  const auto buffer = std::make_unique_for_overwrite<std::byte[]>(total_bytes);
  std::vector<ReadRequest> requests;
  uint64_t used_bytes = 0;
  for (const FileRange& range : probe.ranges) {
    requests.push_back({range.offset, {&buffer[used_bytes], range.length_bytes}});
    used_bytes += range.length_bytes;
  }
  StandInForDisk(caller, clock, context, requests, probe.disk_wait, probe.disk_wait);
}

// The first batch of slices that is taken from a disk decides the plan. A probe takes only that
// batch, so that it measures the size of call that was asked about.
bool SlowDiskBypass::IsFaster(std::chrono::nanoseconds disk_wait, uint64_t bytes) {
  if (disk_wait.count() == 0 || plan_ == Plan::kProbe) return false;
  const SteadyTime now = store_.clock().Now();
  if (context_.speed->Beats(disk_wait, bytes, now)) {
    plan_ = Plan::kReadSource;
  } else if (plan_ == Plan::kNone && context_.speed->TakeProbeTurn(bytes, now)) {
    plan_ = Plan::kProbe;
  } else {
    return false;
  }
  disk_wait_ = std::max(disk_wait_, disk_wait);
  return true;
}

std::span<BlockSlice> SlowDiskBypass::Serve(std::span<BlockSlice> slices, StartProbe start_probe) {
  if (plan_ == Plan::kNone) return {};
  const auto end = std::partition(slices.begin(), slices.end(),
                                  [](const BlockSlice& slice) { return slice.bypassed; });
  const std::span<BlockSlice> bypassed(slices.begin(), end);
  bool is_served = false;
  try {
    if (plan_ == Plan::kProbe) {
      start_probe(ProbeFor(bypassed));
    } else {
      is_served = ReadFromSource(bypassed);
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the disks serve the slices
  }
  for (BlockSlice& slice : bypassed) {
    slice.bypassed = false;
    slice.hit = is_served;
    slice.use = Use::kSamePass;  // the disk has counted this use already
    context_.counters.bypassed_bytes += is_served ? slice.out.size() : 0;
  }
  return is_served ? std::span<BlockSlice>() : bypassed;
}

bool SlowDiskBypass::ReadFromSource(std::span<const BlockSlice> slices) const {
  std::vector<ReadRequest> requests;
  uint64_t bytes = 0;
  for (const BlockSlice& slice : slices) {
    requests.push_back(RequestFor(slice, store_.block_bytes()));
    bytes += slice.out.size();
  }
  return StandInForDisk(caller_, store_.clock(), context_, requests,
                        context_.speed->TimeLimit(disk_wait_, bytes), disk_wait_);
}

SourceProbe SlowDiskBypass::ProbeFor(std::span<const BlockSlice> slices) const {
  SourceProbe probe{{}, disk_wait_};
  uint64_t bytes = 0;
  for (const BlockSlice& slice : slices) {
    bytes += slice.out.size();
    if (bytes > kMaxFetchBytes) break;
    probe.ranges.push_back({RequestFor(slice, store_.block_bytes()).offset, slice.out.size()});
  }
  return probe;
}

}  // namespace datacache::internal
