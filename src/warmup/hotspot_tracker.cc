#include "warmup/hotspot_tracker.h"

#include <algorithm>
#include <utility>

#include "base/byte_codec.h"
#include "base/sync/thread_index.h"

namespace datacache::internal {
namespace {

constexpr uint32_t kKeptDays = 7;
constexpr size_t kLevelCount = 3;
constexpr size_t kSavedEntryBytes = 29;  // not counting its key and detail

void AppendVersion(std::string& detail, const FileId& file) {
  AppendNumber(detail, file.size_bytes);
  AppendNumber(detail, file.mtime_ns);
  AppendText(detail, file.etag);
  AppendNumber(detail, static_cast<uint8_t>(file.immutable));
}

// The key of a table is its encoded name, and that of a partition is both names. A file's key is
// its name, and its detail is its table, its partition and its version.
Hotspot HotspotOf(const TopReads::Entry& entry, HotspotLevel level) {
  Hotspot hotspot{.read_bytes = entry.bytes, .read_count = entry.count};
  ByteReader in(level == HotspotLevel::kFile ? entry.detail : entry.key);
  hotspot.table = in.NextText();
  hotspot.partition = in.NextText();
  if (level == HotspotLevel::kFile) {
    hotspot.file = {entry.key, in.Next<uint64_t>(), in.Next<int64_t>(), std::string(in.NextText()),
                    in.Next<uint8_t>() != 0};
  }
  return hotspot;
}

}  // namespace

HotspotTracker::HotspotTracker(std::shared_ptr<const Clock> clock, std::string_view saved)
    : clock_(std::move(clock)) {
  const MutexLock lock(mutex_);
  for (ByteReader in(saved); in.has_more();) {
    const auto day = in.Next<uint32_t>();
    const auto level = in.Next<uint8_t>();
    const TopReads::Entry entry{std::string(in.NextText()), std::string(in.NextText()),
                                in.Next<uint64_t>(), in.Next<uint64_t>()};
    if (in.ok() && level < kLevelCount && Today() - day < kKeptDays)
      DayOf(day).levels[level].Add(entry);
  }
}

uint32_t HotspotTracker::Today() const { return clock_->UnixSeconds() / (24 * 3600); }

HotspotTracker::Day& HotspotTracker::DayOf(uint32_t number) {
  if (const auto found = days_.find(number); found != days_.end()) return found->second;
  std::erase_if(days_,
                [today = Today()](const auto& day) { return today - day.first >= kKeptDays; });
  return days_[number];
}

void HotspotTracker::OnReads(const FileReads& reads) {
  const uint32_t today = Today();
  Stripe& stripe = stripes_[ThreadIndex() % stripes_.size()];
  const MutexLock lock(stripe.mutex);
  if (stripe.day_number != today) Collect(stripe);
  stripe.day_number = today;
  Day& day = stripe.reads ? *stripe.reads : stripe.reads.emplace(Day());

  // The table and the partition are keys, and begin the file's detail.
  std::string& detail = stripe.detail;
  detail.clear();
  AppendText(detail, reads.table);
  if (!reads.table.empty()) day.levels[0].Add(detail, {}, reads.bytes, reads.count);
  AppendText(detail, reads.partition);
  if (!reads.table.empty() && !reads.partition.empty())
    day.levels[1].Add(detail, {}, reads.bytes, reads.count);
  AppendVersion(detail, reads.file);
  day.levels[2].Add(reads.file.name, detail, reads.bytes, reads.count);
}

void HotspotTracker::Collect(Stripe& stripe) {
  const std::optional<Day> reads = std::exchange(stripe.reads, std::nullopt);
  if (!reads) return;
  const MutexLock lock(mutex_);
  has_unsaved_reads_ = true;
  Day& day = DayOf(stripe.day_number);
  for (size_t level = 0; level < kLevelCount; ++level) day.levels[level].Add(reads->levels[level]);
}

void HotspotTracker::CollectAll() {
  for (Stripe& stripe : stripes_) {
    const MutexLock lock(stripe.mutex);
    Collect(stripe);
  }
}

// The entries are sorted outside the lock, so that readers of files do not wait for that.
std::vector<TopReads::Entry> HotspotTracker::EntriesOf(uint32_t day_number, size_t level) const {
  MutexLock lock(mutex_);
  const auto day = days_.find(day_number);
  if (day == days_.end() || level >= kLevelCount) return {};
  const TopReads copy = day->second.levels[level];
  lock.unlock();
  return copy.Top(SIZE_MAX);
}

std::vector<Hotspot> HotspotTracker::Top(const HotspotQuery& query) {
  CollectAll();
  const uint32_t last_day = Today() - (query.period == HotspotPeriod::kYesterday ? 1 : 0);
  TopReads sum(SIZE_MAX / 1024);
  for (uint32_t age = query.period == HotspotPeriod::kWeek ? kKeptDays : 1; age-- > 0;) {
    for (const TopReads::Entry& entry : EntriesOf(last_day - age, static_cast<size_t>(query.level)))
      sum.Add(entry);
  }
  std::vector<Hotspot> hotspots;
  for (const TopReads::Entry& entry : sum.Top(SIZE_MAX)) {
    if (hotspots.size() == query.max_count) break;
    Hotspot hotspot = HotspotOf(entry, query.level);
    if (query.table.empty() || hotspot.table == query.table) hotspots.push_back(std::move(hotspot));
  }
  return hotspots;
}

std::optional<std::string> HotspotTracker::Save(uint64_t max_bytes) {
  CollectAll();
  if (const MutexLock lock(mutex_); !std::exchange(has_unsaved_reads_, false)) return std::nullopt;
  const uint32_t today = Today();
  std::array<std::vector<TopReads::Entry>, kKeptDays * kLevelCount> lists;
  size_t longest = 0;
  for (uint32_t i = 0; i < lists.size(); ++i) {
    lists[i] = EntriesOf(today - i / uint32_t{kLevelCount}, i % kLevelCount);
    longest = std::max(longest, lists[i].size());
  }
  std::string bytes;
  for (size_t rank = 0; rank < longest; ++rank) {
    for (uint32_t i = 0; i < lists.size(); ++i) {
      if (rank >= lists[i].size()) continue;
      const TopReads::Entry& entry = lists[i][rank];
      if (bytes.size() + kSavedEntryBytes + entry.key.size() + entry.detail.size() > max_bytes)
        continue;
      AppendNumber(bytes, today - i / uint32_t{kLevelCount});
      AppendNumber(bytes, static_cast<uint8_t>(i % kLevelCount));
      AppendText(bytes, entry.key);
      AppendText(bytes, entry.detail);
      AppendNumber(bytes, entry.bytes);
      AppendNumber(bytes, entry.count);
    }
  }
  return bytes;
}

}  // namespace datacache::internal
