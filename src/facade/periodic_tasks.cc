#include "facade/periodic_tasks.h"

namespace datacache::internal {

constexpr std::chrono::seconds kSamplePeriod{10};
constexpr size_t kMaxSamples = std::chrono::hours(24) / kSamplePeriod;
constexpr std::chrono::seconds kHotspotSavePeriod{60};

PeriodicTasks::PeriodicTasks(ScanCore& core, HotspotTracker& hotspots, WarmUpJobs& jobs)
    : core_(core),
      hotspots_(hotspots),
      jobs_(jobs),
      last_sample_(core.blocks().clock().Now()),
      last_save_(last_sample_) {}

void PeriodicTasks::Close() {
  thread_.Stop();
  SaveHotspots();
}

Status PeriodicTasks::Start(std::chrono::milliseconds period) {
  return period.count() == 0 ? Status()
                             : thread_.Start("datacache-care", period, [this] { Tick(); });
}

void PeriodicTasks::Tick() {
  const Clock& clock = core_.blocks().clock();
  const auto is_due = [now = clock.Now()](SteadyTime& last, std::chrono::seconds period) {
    return now - last >= period && (last = now, true);
  };
  jobs_.StartThoseDue();
  if (is_due(last_save_, kHotspotSavePeriod)) SaveHotspots();
  if (is_due(last_sample_, kSamplePeriod)) SampleReads();
}

void PeriodicTasks::SampleReads() {
  const uint32_t now = core_.blocks().clock().UnixSeconds();
  const ReadCounters before = std::exchange(sampled_, core_.metrics().reads());
  const MutexLock lock(mutex_);
  if (history_.size() == kMaxSamples) history_.pop_front();
  history_.push_back({std::chrono::system_clock::from_time_t(now),
                      sampled_.read_bytes - before.read_bytes,
                      sampled_.cache_read_bytes - before.cache_read_bytes});
}

void PeriodicTasks::SaveHotspots() {
  core_.ReportReads();
  const uint64_t room = core_.blocks().RoomForHotspots();
  if (room == 0) return;
  if (std::optional<std::string> bytes = hotspots_.Save(room))
    core_.blocks().StoreHotspots(*std::move(bytes));
}

std::vector<ReadSample> PeriodicTasks::history() const {
  const MutexLock lock(mutex_);
  return {history_.begin(), history_.end()};
}

}  // namespace datacache::internal
