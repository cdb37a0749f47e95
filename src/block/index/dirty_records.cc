#include "block/index/dirty_records.h"

#include <utility>

namespace datacache::internal {

void DirtyRecords::Add(Extent record, Owner owner) {
  if (persistent_) unsaved_.emplace(record.start, owner);
}

// The reserved room is never touched until it is used, so it costs only address space.
void DirtyRecords::ReserveErasures(size_t record_count) {
  const size_t needed = erased_.size() + record_count;
  if (persistent_ && erased_.capacity() < needed) erased_.reserve(needed + needed / 4);
  reserved_erasures_ = record_count;
}

void DirtyRecords::Erase(Extent cells) {
  erased_.push_back(cells);
  ReserveErasures(reserved_erasures_);
}

std::vector<Extent> DirtyRecords::TakeErased() {
  if (erased_.empty()) return {};
  std::vector<Extent> fresh;
  fresh.reserve(reserved_erasures_ + reserved_erasures_ / 4);
  return std::exchange(erased_, std::move(fresh));
}

void DirtyRecords::Remove(Extent record) {
  if (persistent_ && unsaved_.erase(record.start) + saving_.erase(record.start) == 0) {
    erased_.push_back(record);
  }
}

bool DirtyRecords::Move(Extent from, Extent to, Owner owner) {
  const bool was_saved = IsSaved(from);
  const bool in_this_save = was_saved || saving_.contains(from.start);
  // The steps that can run out of memory come first.
  if (was_saved && old_copies_.size() == old_copies_.capacity())
    old_copies_.reserve(2 * old_copies_.size() + 4);
  if (persistent_) (in_this_save ? saving_ : unsaved_).emplace(to.start, owner);
  if (was_saved) {
    old_copies_.push_back(from);
  } else {
    Remove(from);
  }
  return !was_saved;
}

bool DirtyRecords::IsSaved(Extent record) const {
  return persistent_ && !unsaved_.contains(record.start) && !saving_.contains(record.start);
}

bool DirtyRecords::HasChanges() const {
  return !unsaved_.empty() || !saving_.empty() || !erased_.empty() || !old_copies_.empty() ||
         !outdated_.empty();
}

void DirtyRecords::BeginSave() {
  saving_.swap(unsaved_);
  saving_.merge(unsaved_);  // the records that a failed save did not reach
}

std::optional<std::pair<uint32_t, DirtyRecords::Owner>> DirtyRecords::NextToSave() const {
  if (saving_.empty()) return std::nullopt;
  return *saving_.begin();
}

std::vector<Extent> DirtyRecords::EraseOldCopies() {
  erased_.insert(erased_.end(), old_copies_.begin(), old_copies_.end());
  return std::exchange(old_copies_, {});
}

}  // namespace datacache::internal
