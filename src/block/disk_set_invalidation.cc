// Making an invalidation final on all the disks.
#include <algorithm>

#include "base/text.h"
#include "block/disk_set.h"

namespace datacache::internal {

Status DiskSet::Invalidate(const Invalidation& what, ClearMode mode, bool bars_peers) {
  const MutexLock lock(attach_mutex_);
  if (closed_ || size() == 0) return {};
  const Status noted = bars_peers ? notes_.RecordInvalidation(what) : Status();
  const Status done = InvalidateLocked(what, mode);
  return done.ok() && environment_.has_peers ? noted : done;
}

Status DiskSet::InvalidateLocked(const Invalidation& what, ClearMode mode) {
  {
    const MutexLock lock(files_mutex_);
    for (const auto& member : members_) member->disk.index().Lock()->Invalidate(what);
    ++invalidation_count_;
    if (what.scope == Invalidation::Scope::kFile)
      invalidated_names_.Add(environment_.hash(what.name), invalidation_count_);
  }
  for (const auto& member : members_) {
    member->missed_invalidation |= !member->disk.is_attached();
    if (mode == ClearMode::kSync) {
      member->disk.Sweep();
    } else {
      member->thread.Wake();  // the header's new generation is all that must be durable now
    }
  }
  return RecordInvalidation();
}

Status DiskSet::RecordInvalidation() {
  Status failure;
  std::vector<Member*> recorders;
  // A disk that is not listed has none of this run's marks, so one mark is enough until another
  // disk that has it fails.
  bool needs_mark = !has_mark_of_this_run_ || has_unrecorded_invalidation_;
  // Memory records nothing, so it cannot stand in for a disk that failed to.
  const bool has_persistent = std::any_of(members_.begin(), members_.end(), [](const auto& member) {
    return member->disk.is_persistent();
  });
  for (const auto& member : members_) {
    if (has_persistent && !member->disk.is_persistent()) continue;
    if (Status saved = member->disk.SaveRemovals(); saved.ok()) {
      recorders.push_back(member.get());
    } else {
      failure = std::move(saved);
      needs_mark |= std::exchange(member->has_marks, false);
    }
  }
  const auto save_marks = [&] {
    std::erase_if(recorders, [&](Member* member) {
      member->has_marks = true;
      Status saved = member->disk.SaveMarks(marks_);
      if (!saved.ok()) failure = saved;
      return !saved.ok();
    });
  };
  if (needs_mark) {
    const uint64_t mark = NewMark();
    if (!recorders.empty()) marks_.See(mark);
    save_marks();
    if (!recorders.empty()) marks_.required = mark;
    save_marks();
    has_mark_of_this_run_ = !recorders.empty();
  }
  // Only a disk that holds the required mark can give away those that missed this.
  const auto can_tell = [](const Member* member) { return member->has_marks; };
  if (!needs_mark && std::none_of(recorders.begin(), recorders.end(), can_tell)) save_marks();
  has_unrecorded_invalidation_ = recorders.empty();
  if (!recorders.empty()) return {};
  return {StatusCode::kIoError,
          Concat("the blocks are dropped, but no disk could record that: ", failure.message())};
}

// The first disk that works again gets a mark, which gives away those that still do not.
void DiskSet::RecordOverdueInvalidation() {
  if (has_unrecorded_invalidation_) static_cast<void>(RecordInvalidation());  // an error is logged
}

uint64_t DiskSet::NewMark() { return Mix64(++mark_counter_) | 1; }

}  // namespace datacache::internal
