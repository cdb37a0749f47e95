#include "page/load_tickets.h"

#include <algorithm>

#include "base/hash.h"

namespace datacache::internal {
namespace {

uint64_t HashOfScope(const Invalidation& what) {
  return Hash64(what.partition, Hash64(what.name, static_cast<uint64_t>(what.scope)));
}

uint64_t HashOfErasedKey(std::string_view key) { return Hash64(key, UINT64_MAX); }

}  // namespace

bool LoadTickets::IsVoid(Ticket ticket, KeySpace space, std::string_view key,
                         const PageOptions& names) const {
  if (ticket == invalidation_count_) return false;
  // As PageGroups::Covered has it.
  if (space == KeySpace::kScan && names.table.empty() && any_table_at_ > ticket) return true;
  const uint64_t hashes[] = {HashOfErasedKey(key), HashOfScope(Invalidation::Everything()),
                             HashOfScope(Invalidation::File(names.file_name)),
                             HashOfScope(Invalidation::Table(names.table)),
                             HashOfScope(Invalidation::Partition(names.table, names.partition))};
  const auto recent = recent_.Lock();
  return std::ranges::any_of(hashes, [&](uint64_t hash) { return recent->LastOf(hash) > ticket; });
}

void LoadTickets::VoidKey(std::string_view key) { VoidName(HashOfErasedKey(key)); }

void LoadTickets::Void(const Invalidation& what) {
  if (what.scope != Invalidation::Scope::kEverything && what.name.empty()) return;
  if (what.scope != Invalidation::Scope::kFile) any_table_at_ = invalidation_count_ + 1;
  VoidName(HashOfScope(what));
}

void LoadTickets::VoidName(uint64_t name_hash) {
  recent_.Lock()->Add(name_hash, invalidation_count_ + 1);
  ++invalidation_count_;
}

}  // namespace datacache::internal
