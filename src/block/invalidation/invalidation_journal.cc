#include "block/invalidation/invalidation_journal.h"

#include <algorithm>
#include <functional>
#include <vector>

#include "base/arithmetic.h"
#include "base/byte_codec.h"
#include "base/hash.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxJournalEntries = 100'000;
constexpr uint32_t kStoredAheadSeconds = 60;
constexpr size_t kJournalHeadBytes = 8;
constexpr size_t kJournalEntryBytes = 12;

uint64_t HashOf(const Invalidation& what) {
  return Hash64(what.partition, Hash64(what.name, static_cast<uint64_t>(what.scope)));
}

// Unlike Invalidation::Partition, this keeps an empty partition apart from the whole table.
Invalidation PartitionEntry(std::string_view table, std::string_view partition) {
  return {Invalidation::Scope::kPartition, table, partition};
}

}  // namespace

std::optional<std::string> InvalidationJournal::Record(const Invalidation& what, uint32_t now) {
  const auto raise = [now](uint32_t& time) { time = std::max(time, now); };
  raise(anything_at_);
  if (what.scope == Invalidation::Scope::kEverything) {
    raise(everything_at_);
  } else {
    raise(times_[HashOf(what)]);
    if (what.scope != Invalidation::Scope::kFile) raise(any_table_at_);
    // A reader that names the table but no partition is affected by every partition.
    if (what.scope == Invalidation::Scope::kPartition)
      raise(times_[HashOf(PartitionEntry(what.name, ""))]);
    if (times_.size() > kMaxJournalEntries) KeepLatest(kMaxJournalEntries / 2);
  }
  if (now <= stored_until_) return std::nullopt;
  stored_until_ = now + kStoredAheadSeconds;
  return ShortForm();
}

std::string InvalidationJournal::ShortForm() const {
  std::string encoded;
  AppendNumber(encoded, std::max(stored_until_, anything_at_));
  AppendNumber(encoded, uint32_t{0});
  return encoded;
}

uint32_t InvalidationJournal::LastFor(std::string_view file_name, std::string_view table,
                                      std::string_view partition) const {
  uint32_t last = std::max(everything_at_, table.empty() ? any_table_at_ : 0);
  for (const Invalidation& what : {Invalidation::File(file_name), Invalidation::Table(table),
                                   PartitionEntry(table, partition)}) {
    if (const auto found = times_.find(HashOf(what)); found != times_.end())
      last = std::max(last, found->second);
  }
  return last;
}

// The entries that are dropped count from then on as an invalidation of everything.
void InvalidationJournal::KeepLatest(size_t count) {
  if (times_.size() <= count) return;
  std::vector<uint32_t> times;
  times.reserve(times_.size());
  for (const auto& [hash, time] : times_) times.push_back(time);
  const auto latest_dropped = times.begin() + static_cast<ptrdiff_t>(count);
  std::nth_element(times.begin(), latest_dropped, times.end(), std::greater());
  everything_at_ = std::max(everything_at_, *latest_dropped);
  absl::erase_if(times_, [this](const auto& entry) { return entry.second <= everything_at_; });
}

std::optional<std::string> InvalidationJournal::Encode(uint64_t max_bytes) {
  if (anything_at_ == 0) return std::nullopt;
  stored_until_ = 0;
  KeepLatest(SaturatingSub(max_bytes, kJournalHeadBytes) / kJournalEntryBytes);
  std::string encoded;
  AppendNumber(encoded, everything_at_);
  AppendNumber(encoded, any_table_at_);
  for (const auto& [hash, time] : times_) {
    AppendNumber(encoded, hash);
    AppendNumber(encoded, time);
  }
  return encoded;
}

uint64_t InvalidationJournal::encoded_bytes() const {
  return kJournalHeadBytes + times_.size() * kJournalEntryBytes;
}

std::string InvalidationJournal::Merge(std::string_view encoded) {
  ByteReader in(encoded);
  everything_at_ = std::max(everything_at_, in.Next<uint32_t>());
  any_table_at_ = std::max(any_table_at_, in.Next<uint32_t>());
  while (in.has_more()) {
    uint32_t& time = times_[in.Next<uint64_t>()];
    time = std::max(time, in.Next<uint32_t>());
    anything_at_ = std::max(anything_at_, time);
  }
  anything_at_ = std::max(anything_at_, everything_at_);
  return ShortForm();
}

}  // namespace datacache::internal
