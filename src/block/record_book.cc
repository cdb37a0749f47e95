#include "block/record_book.h"

#include <utility>

namespace datacache::internal {

std::span<std::byte> CatalogChanges::Add(uint64_t offset, size_t size) {
  if (!writes.empty() && writes.back().offset + writes.back().size == offset) {
    writes.back().size += size;
  } else {
    writes.push_back({offset, size});
  }
  bytes.resize(bytes.size() + size);
  return std::span(bytes).last(size);
}

void RecordBook::Add(Extent record, Owner owner) {
  if (persistent_) unsaved_.emplace(record.start, owner);
}

void RecordBook::Remove(Extent record) {
  if (persistent_ && unsaved_.erase(record.start) + saving_.erase(record.start) == 0) {
    erased_.push_back(record);
  }
  cells_.Free(record);
}

void RecordBook::Move(Extent from, Extent to, Owner owner) {
  const bool in_this_save = IsSaved(from) || saving_.contains(from.start);
  if (IsSaved(from)) {
    old_copies_.push_back(from);
  } else {
    Remove(from);
  }
  if (persistent_) (in_this_save ? saving_ : unsaved_).emplace(to.start, owner);
}

bool RecordBook::IsSaved(Extent record) const {
  return persistent_ && !unsaved_.contains(record.start) && !saving_.contains(record.start);
}

bool RecordBook::HasChanges() const {
  return !unsaved_.empty() || !saving_.empty() || !erased_.empty() || !old_copies_.empty();
}

void RecordBook::BeginSave() {
  saving_.swap(unsaved_);
  saving_.merge(unsaved_);  // what a failed save left
}

std::optional<std::pair<uint32_t, RecordBook::Owner>> RecordBook::NextToSave() {
  if (saving_.empty()) return std::nullopt;
  const std::pair<uint32_t, Owner> next = *saving_.begin();
  saving_.erase(saving_.begin());
  return next;
}

bool RecordBook::EraseOldCopies() {
  const std::vector<Extent> copies = std::exchange(old_copies_, {});
  for (const Extent copy : copies) {
    erased_.push_back(copy);
    cells_.Free(copy);
  }
  return !copies.empty();
}

}  // namespace datacache::internal
