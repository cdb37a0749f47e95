#include "warmup/top_reads.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace datacache::internal {

// The memory for each key and its detail, on average. If the texts are longer, fewer keys are kept.
constexpr uint64_t kTextBytesPerKey = 256;

void TopReads::Add(std::string_view key, std::string_view detail, uint64_t bytes, uint64_t count) {
  const auto [found, is_new] = counts_.try_emplace(std::string(key));
  Counts& counts = found->second;
  if (is_new) {
    counts.head_start = best_dropped_;
    text_bytes_ += key.size();
  }
  if (counts.detail != detail) {
    text_bytes_ += detail.size() - counts.detail.size();
    counts.detail = std::string(detail);  // a new string, to free a longer old one
  }
  counts.bytes += bytes;
  counts.count += count;
  if (counts_.size() > 2 * max_count_ || text_bytes_ > 2 * max_count_ * kTextBytesPerKey) Prune();
}

void TopReads::Add(const TopReads& other) {
  for (const auto& [key, counts] : other.counts_)
    Add(key, counts.detail, counts.bytes, counts.count);
}

void TopReads::Prune() {
  using Ranked = std::pair<uint64_t, decltype(counts_)::iterator>;
  std::vector<Ranked> ranked;
  ranked.reserve(counts_.size());
  for (auto it = counts_.begin(); it != counts_.end(); ++it)
    ranked.emplace_back(it->second.bytes + it->second.head_start, it);
  // Half of the kept keys are chosen without their head starts. Head starts keep growing, and would
  // otherwise push out even the most-read key in the end.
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
    counts_.erase(dropped);
  }
}

std::vector<TopReads::Entry> TopReads::Top(size_t count) const {
  std::vector<Entry> entries;
  entries.reserve(counts_.size());
  for (const auto& [key, counts] : counts_)
    entries.push_back({key, counts.detail, counts.bytes, counts.count});
  std::ranges::sort(entries, [](const Entry& a, const Entry& b) {
    return a.bytes != b.bytes ? a.bytes > b.bytes : a.key < b.key;
  });
  entries.resize(std::min(count, entries.size()));
  return entries;
}

}  // namespace datacache::internal
