#include "warmup/top_reads.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace datacache::internal {

// On average. Where names are longer, fewer keys are kept.
constexpr uint64_t kTextBytesPerKey = 256;

void TopReads::Add(const Entry& reads) {
  const auto [found, is_new] = tallies_.try_emplace(reads.key);
  Tally& tally = found->second;
  if (is_new) {
    tally.head_start = best_dropped_;
    text_bytes_ += reads.key.size();
  }
  if (tally.detail != reads.detail) {
    text_bytes_ += reads.detail.size() - tally.detail.size();
    tally.detail = std::string(reads.detail);  // and not the room of a longer one
  }
  tally.bytes += reads.bytes;
  tally.count += reads.count;
  if (tallies_.size() > 2 * max_count_ || text_bytes_ > 2 * max_count_ * kTextBytesPerKey) Prune();
}

void TopReads::Prune() {
  using Ranked = std::pair<uint64_t, decltype(tallies_)::iterator>;
  std::vector<Ranked> ranked;
  ranked.reserve(tallies_.size());
  for (auto it = tallies_.begin(); it != tallies_.end(); ++it)
    ranked.emplace_back(it->second.bytes + it->second.head_start, it);
  // Half the places go by what was really read, or head starts would in time push out the hottest.
  const auto by_merit_end =
      ranked.begin() + static_cast<ptrdiff_t>(std::min(max_count_, ranked.size() / 2) / 2);
  std::ranges::partial_sort(ranked, by_merit_end, std::greater(),
                            [](const Ranked& one) { return one.second->second.bytes; });
  std::ranges::sort(by_merit_end, ranked.end(), std::greater(), &Ranked::first);
  while (ranked.size() > max_count_ || text_bytes_ > max_count_ * kTextBytesPerKey) {
    const auto [rank, dropped] = ranked.back();
    ranked.pop_back();
    best_dropped_ = std::max(best_dropped_, rank);
    text_bytes_ -= dropped->first.size() + dropped->second.detail.size();
    tallies_.erase(dropped);
  }
}

std::vector<TopReads::Entry> TopReads::Top(size_t count) const {
  std::vector<Entry> entries;
  entries.reserve(tallies_.size());
  for (const auto& [key, tally] : tallies_)
    entries.push_back({key, tally.detail, tally.bytes, tally.count});
  std::ranges::sort(entries, [](const Entry& a, const Entry& b) {
    return a.bytes != b.bytes ? a.bytes > b.bytes : a.key < b.key;
  });
  entries.resize(std::min(count, entries.size()));
  return entries;
}

}  // namespace datacache::internal
