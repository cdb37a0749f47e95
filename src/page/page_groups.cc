#include "page/page_groups.h"

namespace datacache::internal {
namespace {

GroupName<std::string_view> NameOf(const PageOptions& names, KeySpace space) {
  return {names.file_name, names.table, names.partition, space};
}

}  // namespace

uint64_t PageGroups::BytesOf(const PageOptions& names) {
  constexpr size_t kTreeLinkBytes = 32;
  uint64_t bytes = HeapBytes(kTreeLinkBytes + sizeof(GroupName<std::string>) + sizeof(PageGroup));
  for (const std::string_view text : {names.file_name, names.table, names.partition}) {
    bytes += text.size() > std::string().capacity() ? HeapBytes(text.size() + 1) : 0;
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
  entry.membership().group = &it->second;
  entry.membership().ring.LinkBefore(it->second.members);
}

void PageGroups::Remove(PageEntry& entry) {
  const PageGroup& group = *entry.membership().group;
  entry.membership().ring.Unlink();
  if (!group.members.alone()) return;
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
    const RingNode& members = it->second.members;
    for (RingNode* node = members.next; node != &members; node = node->next) {
      entries.push_back(&PageEntry::OfMember(*node));
    }
  }
  return entries;
}

}  // namespace datacache::internal
