#include "page/page_groups.h"

#include <absl/cleanup/cleanup.h>

#include <cassert>

#include "base/os/heap.h"

namespace datacache::internal {
namespace {

GroupName<std::string_view> NameOf(const PageOptions& names, KeySpace space) {
  return {names.file_name, names.table, names.partition, space};
}

bool GoesWithATable(std::string_view table, KeySpace space) {
  return !table.empty() || space == KeySpace::kScan;
}

void AppendPages(const PageGroup& group, std::vector<PageEntry*>& entries) {
  for (Membership* node = group.members.next; node != &group.members; node = node->next)
    entries.push_back(&PageEntry::OfMember(*node));
}

}  // namespace

PageGroups::Labels PageGroups::LabelsOf(const PageGroup& group) {
  const auto& [file_name, table, partition, space] = *group.name;
  return {table, partition, &group};
}

uint64_t PageGroups::BytesOf(const PageOptions& names, KeySpace space) {
  constexpr size_t kTreeLinkBytes = 32;
  uint64_t bytes =
      Heap::BytesFor(kTreeLinkBytes + sizeof(GroupName<std::string>) + sizeof(PageGroup));
  if (GoesWithATable(names.table, space)) bytes += Heap::BytesFor(kTreeLinkBytes + sizeof(Labels));
  for (const std::string_view text : {names.file_name, names.table, names.partition}) {
    bytes += text.size() > std::string().capacity() ? Heap::BytesFor(text.size() + 1) : 0;
  }
  return bytes;
}

void PageGroups::Add(PageEntry& entry, const PageOptions& names) {
  auto it = groups_.find(NameOf(names, entry.space));
  if (it == groups_.end()) {
    it = groups_.try_emplace(GroupName<std::string>(NameOf(names, entry.space))).first;
    it->second.name = &it->first;
    absl::Cleanup undo = [&] { groups_.erase(it); };
    if (GoesWithATable(names.table, entry.space)) by_table_.insert(LabelsOf(it->second));
    std::move(undo).Cancel();
    bytes_ += BytesOf(names, entry.space);
  }
  Membership& head = it->second.members;
  entry.membership() = {head.prev, &head};
  head.prev->next = &entry.membership();
  head.prev = &entry.membership();
}

void PageGroups::Remove(PageEntry& entry) {
  const Membership& member = entry.membership();
  assert(!member.alone() && member.prev->next == &member && member.next->prev == &member);
  member.prev->next = member.next;
  member.next->prev = member.prev;
  if (!member.next->alone()) return;
  const auto& group = *reinterpret_cast<const PageGroup*>(member.next);
  const auto& [file_name, table, partition, space] = *group.name;
  bytes_ -= BytesOf({file_name, table, partition}, space);
  if (GoesWithATable(table, space)) by_table_.erase(LabelsOf(group));
  groups_.erase(groups_.find(*group.name));
}

std::vector<PageEntry*> PageGroups::Covered(const Invalidation& what) const {
  std::vector<PageEntry*> entries;
  if (what.name.empty()) return entries;
  if (what.scope == Invalidation::Scope::kFile) {
    for (auto it = groups_.lower_bound(NameOf({what.name}, KeySpace::kHost));
         it != groups_.end() && std::get<0>(it->first) == what.name; ++it) {
      AppendPages(it->second, entries);
    }
    return entries;
  }
  for (const auto& [table, partition, group] : by_table_) {
    if (!table.empty()) break;
    AppendPages(*group, entries);
  }
  for (auto it = by_table_.lower_bound({what.name, what.partition, nullptr}); it != by_table_.end();
       ++it) {
    const auto& [table, partition, group] = *it;
    if (!what.CoversLabels(table, partition)) break;
    AppendPages(*group, entries);
  }
  return entries;
}

}  // namespace datacache::internal
