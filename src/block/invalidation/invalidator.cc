#include "block/invalidation/invalidator.h"

#include <algorithm>
#include <utility>
#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {

Invalidator::Invalidator(const std::vector<Disk*>& disks, OpenFiles& files, uint64_t seed, Log& log)
    : files_(files), log_(log), epoch_counter_(Mix64(~seed)) {
  for (Disk* const disk : disks) members_.push_back({disk});
}

Status Invalidator::Invalidate(const Invalidation& what, ClearMode mode) {
  files_.Invalidate(what);
  for (Member& member : members_) {
    member.missed_invalidation |= !member.disk->is_attached();
    // Only a clear can be asynchronous. It needs no sweep to be durable, because the header's new
    // generation voids all the records.
    if (mode == ClearMode::kSync) member.disk->Sweep();
  }
  return Record();
}

Status Invalidator::Record() {
  // A disk that is not in the list has no epoch of this run. So one new epoch per run is enough,
  // until a disk that has it fails.
  bool needs_epoch = !has_epoch_of_this_run_ || has_unrecorded_invalidation_;
  // An in-memory disk stores nothing, so its success must not hide a persistent disk's failure.
  const bool has_persistent = std::ranges::any_of(
      members_, [](const Member& member) { return member.disk->is_persistent(); });
  Status failure;
  std::vector<Member*> recorders;
  for (Member& member : members_) {
    if (has_persistent && !member.disk->is_persistent()) continue;
    if (Status saved = member.disk->SaveRemovals(); saved.ok()) {
      recorders.push_back(&member);
    } else {
      failure = std::move(saved);
      needs_epoch |= std::exchange(member.has_epoch, false);
    }
  }

  if (needs_epoch) {
    const uint64_t epoch = NewEpoch();
    if (!recorders.empty()) epochs_.Prepare(epoch);
    SaveEpochs(recorders, failure);
    if (!recorders.empty()) epochs_.committed = epoch;
    SaveEpochs(recorders, failure);
    has_epoch_of_this_run_ = !recorders.empty();
  } else if (std::ranges::none_of(recorders, &Member::has_epoch)) {
    // A stale disk is detected only if another disk stores the committed epoch.
    SaveEpochs(recorders, failure);
  }
  has_unrecorded_invalidation_ = recorders.empty();
  if (!recorders.empty()) return {};
  return {StatusCode::kIoError,
          Concat("the blocks are dropped, but no disk could record that: ", failure.message())};
}

// Removes from `recorders` the disks on which the save fails.
void Invalidator::SaveEpochs(std::vector<Member*>& recorders, Status& failure) {
  std::erase_if(recorders, [&](Member* member) {
    member->has_epoch = true;  // even a failed write may have reached the device
    const Status saved = member->disk->SaveEpochs(epochs_);
    if (!saved.ok()) failure = saved;
    return !saved.ok();
  });
}

void Invalidator::RecordOverdue() {
  if (has_unrecorded_invalidation_) static_cast<void>(Record());  // an error is logged
}

void Invalidator::Reset() {
  for (Member& member : members_) member = {member.disk};
  epochs_ = {};
  has_epoch_of_this_run_ = has_unrecorded_invalidation_ = false;
}

std::vector<bool> Invalidator::CompareAtOpen(std::span<const Epochs> stored) {
  std::vector<bool> is_stale;
  for (const Epochs& own : stored) {
    epochs_.Merge(own, NewEpoch());
    is_stale.push_back(
        std::ranges::any_of(stored, [&](const Epochs& other) { return own.IsStaleBeside(other); }));
  }
  return is_stale;
}

Result<bool> Invalidator::CompareLate(size_t i, const Epochs& stored) {
  const bool missed_invalidation = members_[i].missed_invalidation;
  const bool is_stale = missed_invalidation || stored.IsStaleBeside(epochs_);
  const bool has_others = std::ranges::any_of(members_, [](const Member& other) {
    return other.disk->is_attached() && other.disk->is_persistent();
  });
  if (has_others && epochs_.IsStaleBeside(stored)) {
    log_.Post(LogLevel::kWarning, "clearing the other disks, which missed an invalidation");
    const Status cleared = Invalidate(Invalidation::Everything(), ClearMode::kAsync);
    members_[i].missed_invalidation = missed_invalidation;  // that clear was not meant for disk i
    RETURN_IF_ERROR(cleared);
  }
  const Epochs before = epochs_;
  epochs_.Merge(stored, NewEpoch());
  for (const Member& other : members_) {
    // If this fails, the worst result is that the other disk starts empty next time.
    if (epochs_ != before && other.has_epoch && other.disk->is_attached())
      static_cast<void>(other.disk->SaveEpochs(epochs_));
  }
  return is_stale;
}

const Epochs& Invalidator::EpochsForLoading(size_t i) {
  members_[i].has_epoch = true;
  return epochs_;
}

Status Invalidator::CatchUp(size_t i) {
  Member& member = members_[i];
  RETURN_IF_ERROR(member.disk->SaveRemovals());
  member.has_epoch = true;
  return member.disk->SaveEpochs(epochs_);
}

}  // namespace datacache::internal
