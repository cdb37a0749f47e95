#include "page/page_groups.h"

#include "page/page_heap.h"

namespace datacache::internal {
namespace {

GroupName<std::string_view> NameOf(const PageOptions& names, KeySpace space) {
  return {names.file_name, names.table, names.partition, space};
}

}  // namespace

uint64_t PageGroups::BytesOf(const PageOptions& names) {
  constexpr size_t kTreeLinkBytes = 32;
  uint64_t bytes =
      PageHeap::BytesFor(kTreeLinkBytes + sizeof(GroupName<std::string>) + sizeof(PageGroup));
  for (const std::string_view text : {names.file_name, names.table, names.partition}) {
    bytes += text.size() > std::string().capacity() ? PageHeap::BytesFor(text.size() + 1) : 0;
  }
  return bytes;
}

void PageGroups::Add(PageEntry& entry, const PageOptions& names) {
  auto it = groups_.find(NameOf(names, entry.space));
  if (it == groups_.end()) {
    it = groups_.try_emplace(GroupName<std::string>(NameOf(names, entry.space))).first;
    it->second.name = &it->first;
    bytes_ += BytesOf(names);
  }
  Membership& head = it->second.members;
  entry.membership() = {head.prev, &head};
  head.prev->next = &entry.membership();
  head.prev = &entry.membership();
}

void PageGroups::Remove(PageEntry& entry) {
  const Membership& member = entry.membership();
  member.prev->next = member.next;
  member.next->prev = member.prev;
  if (!member.next->alone()) return;
  const auto& group = *reinterpret_cast<const PageGroup*>(member.next);
  const auto& [file_name, table, partition, space] = *group.name;
  bytes_ -= BytesOf({file_name, table, partition});
  groups_.erase(groups_.find(*group.name));
}

std::vector<PageEntry*> PageGroups::Covered(const Invalidation& what) const {
  const bool by_file = what.scope == Invalidation::Scope::kFile;
  std::vector<PageEntry*> entries;
  if (what.name.empty()) return entries;
  auto it = by_file ? groups_.lower_bound(NameOf({what.name}, KeySpace::kHost)) : groups_.begin();
  for (; it != groups_.end(); ++it) {
    const auto& [file_name, table, partition, space] = it->first;
    if (by_file && file_name != what.name) break;
    if (!by_file && space == KeySpace::kHost && !what.CoversLabels(table, partition)) continue;
    const Membership& members = it->second.members;
    for (Membership* node = members.next; node != &members; node = node->next) {
      entries.push_back(&PageEntry::OfMember(*node));
    }
  }
  return entries;
}

}  // namespace datacache::internal
