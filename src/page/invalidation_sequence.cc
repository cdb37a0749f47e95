#include "page/invalidation_sequence.h"

#include <algorithm>

#include "base/hash.h"

namespace datacache::internal {
namespace {

uint64_t HashOfScope(const Invalidation& what) {
  return Hash64(what.partition, Hash64(what.name, static_cast<uint64_t>(what.scope)));
}

uint64_t HashOfErasedKey(std::string_view key) { return Hash64(key, UINT64_MAX); }

}  // namespace

bool InvalidationSequence::IsStale(Sequence loaded_at, KeySpace space, std::string_view key,
                                   const PageOptions& names) const {
  if (loaded_at == invalidation_count_) return false;
  // A page of the scan path that names no table goes with any table, as in PageGroups::Covered.
  if (space == KeySpace::kScan && names.table.empty() && any_table_at_ > loaded_at) return true;
  const uint64_t hashes[] = {HashOfErasedKey(key), HashOfScope(Invalidation::Everything()),
                             HashOfScope(Invalidation::File(names.file_name)),
                             HashOfScope(Invalidation::Table(names.table)),
                             HashOfScope(Invalidation::Partition(names.table, names.partition))};
  const MutexLock lock(mutex_);
  Sequence last = 0;
  for (const uint64_t hash : hashes) last = std::max(last, recent_.LastOf(hash));
  return last > loaded_at;
}

void InvalidationSequence::RecordErase(std::string_view key) { RecordName(HashOfErasedKey(key)); }

void InvalidationSequence::Record(const Invalidation& what) {
  if (what.scope != Invalidation::Scope::kEverything && what.name.empty()) return;
  if (what.scope != Invalidation::Scope::kFile) any_table_at_ = invalidation_count_ + 1;
  RecordName(HashOfScope(what));
}

void InvalidationSequence::RecordName(uint64_t name_hash) {
  const MutexLock lock(mutex_);
  recent_.Add(name_hash, invalidation_count_ + 1);
  ++invalidation_count_;
}

}  // namespace datacache::internal
