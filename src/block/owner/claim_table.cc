#include "block/owner/claim_table.h"

#include <array>

namespace datacache::internal {

bool ClaimTable::IsHeldAgainst(const Claimant& asker, const Key& key) const {
  const auto number = numbers_.find(key);
  const auto entry = number != numbers_.end() ? entries_.find(number->second) : entries_.end();
  if (entry == entries_.end() || entry->second.claimant == &asker) return false;
  const SteadyTime now = clock_.Now();
  return now < entry->second.lapses_at &&
         entry->second.claimant->last_heard.load() > now - silence_limit_;
}

uint64_t ClaimTable::Claim(const Claimant& claimant, const Handle& file, uint32_t block_id) {
  const Key key(file->identity(), block_id);
  Handle replaced;
  const MutexLock lock(mutex_);
  if (IsHeldAgainst(claimant, key)) return 0;
  if (const auto found = numbers_.find(key); found != numbers_.end())
    replaced = Remove(found->second);
  last_number_ += last_number_ == UINT64_MAX ? 2 : 1;
  numbers_[key] = last_number_;
  entries_.emplace(last_number_, Entry{&claimant, file, block_id, clock_.Now() + kLongestClaim});
  return last_number_;
}

bool ClaimTable::IsClaimedByOther(const Claimant& asker, const StoredFile& file,
                                  uint32_t block_id) const {
  const MutexLock lock(mutex_);
  return IsHeldAgainst(asker, {file.identity(), block_id});
}

ClaimTable::Handle ClaimTable::FileOf(uint64_t number, uint32_t block_id) const {
  const MutexLock lock(mutex_);
  const auto found = entries_.find(number);
  return found != entries_.end() && found->second.block_id == block_id ? found->second.file
                                                                       : nullptr;
}

ClaimTable::Handle ClaimTable::Remove(uint64_t number) {
  auto removed = entries_.extract(number);
  if (!removed) return nullptr;
  numbers_.erase(Key(removed.mapped().file->identity(), removed.mapped().block_id));
  return std::move(removed.mapped().file);
}

void ClaimTable::End(uint64_t number) {
  Handle ended;
  const MutexLock lock(mutex_);
  ended = Remove(number);
}

// It goes in steps, so that it needs no memory.
void ClaimTable::EndAllOf(const Claimant& claimant) {
  for (bool more = true; more;) {
    std::array<Handle, kBlocksPerStep> ended;
    size_t count = 0;
    const MutexLock lock(mutex_);
    for (auto next = entries_.begin(); next != entries_.end() && count < ended.size();) {
      const auto& [number, entry] = *next++;
      if (entry.claimant == &claimant) ended[count++] = Remove(number);
    }
    more = count == ended.size();
  }
}

}  // namespace datacache::internal
