// Attaching the disks, at the open or later, and keeping them up.
#include "block/disk_set.h"

#include <algorithm>

#include "base/return_if_error.h"
#include "io/memory_storage.h"

namespace datacache::internal {
namespace {

// The host's mistake, rather than a disk's failure.
bool IsWrongPath(const Status& status) {
  return status.code() == StatusCode::kInvalidArgument || status.code() == StatusCode::kNotFound ||
         status.code() == StatusCode::kPermissionDenied;
}

}  // namespace

DiskSet::DiskSet(const BlockCacheOptions& options, const Environment& environment, Log& log)
    : environment_(environment),
      log_(log),
      memory_(NewMemoryStorage()),
      members_(NewMembers(options)),
      quotas_(Disks(), options, *environment.clock),
      notes_(Disks(), *environment.clock),
      mark_counter_(Mix64(~environment.seed)) {}

std::vector<std::unique_ptr<DiskSet::Member>> DiskSet::NewMembers(
    const BlockCacheOptions& options) const {
  std::vector<std::unique_ptr<Member>> members;
  for (const DiskOptions& disk : options.disks) {
    const uint64_t seed = Mix64(Mix64(environment_.seed) + members.size());
    Storage& storage = disk.in_memory ? *memory_ : *environment_.storage;
    members.push_back(std::make_unique<Member>(disk, options, storage, environment_, seed, log_));
  }
  return members;
}

std::vector<Disk*> DiskSet::Disks() const {
  std::vector<Disk*> disks;
  disks.reserve(size());
  for (const auto& member : members_) disks.push_back(&member->disk);
  return disks;
}

Status DiskSet::Open() {
  const MutexLock lock(attach_mutex_);
  std::vector<Status> outcomes(size());
  RETURN_IF_ERROR(ClaimAll(outcomes));

  std::vector<Marks> own(size());
  for (size_t i = 0; i < size(); ++i) {
    if (!outcomes[i].ok()) continue;
    Result<Marks> marks = OpenFiles(i);
    outcomes[i] = marks.status();
    if (marks.ok()) own[i] = *std::move(marks);
    marks_.Merge(own[i], NewMark());
  }
  for (size_t i = 0; i < size(); ++i) {
    const auto missed = [&](const Marks& other) { return own[i].MissedSomethingOf(other); };
    if (outcomes[i].ok()) outcomes[i] = Load(i, std::any_of(own.begin(), own.end(), missed));
  }
  if (size() > 0 && std::all_of(outcomes.begin(), outcomes.end(), IsWrongPath)) return outcomes[0];

  for (size_t i = 0; i < size(); ++i) {
    if (!outcomes[i].ok()) SetAside(i, outcomes[i]);
  }
  ReconcileLabels();
  for (size_t i = 0; i < size() && environment_.maintenance_period.count() > 0; ++i) {
    Status started = members_[i]->thread.Start("datacache-disk", environment_.maintenance_period,
                                               [this, i] { Maintain(i); });
    RETURN_IF_ERROR(started);
  }
  return {};
}

// Every directory is locked and looked at before any is changed, so that a refusal changes nothing.
Status DiskSet::ClaimAll(std::vector<Status>& outcomes) {
  for (size_t i = 0; i < size(); ++i) {
    outcomes[i] = (*this)[i].Claim();
    const StatusCode code = outcomes[i].code();
    if (code == StatusCode::kBusy || code == StatusCode::kUnsupported) return outcomes[i];
  }
  return {};
}

Result<Marks> DiskSet::OpenFiles(size_t i) {
  Result<Marks> marks = (*this)[i].OpenFiles();
  RETURN_IF_ERROR(marks);
  RETURN_IF_ERROR(quotas_.Join(i));
  const Result<Notes> notes = (*this)[i].ReadNotes();
  RETURN_IF_ERROR(notes);
  notes_.Adopt((*this)[i], *notes);
  return marks;
}

Status DiskSet::Load(size_t i, bool is_stale) {
  RETURN_IF_ERROR(quotas_.Begin(i));
  members_[i]->has_marks = true;
  return (*this)[i].Load(marks_, is_stale);
}

// For a disk that could not be attached.
void DiskSet::SetAside(size_t i, Status error) {
  quotas_.Leave(i);
  static_cast<void>((*this)[i].monitor().SetAside(std::move(error)));
}

void DiskSet::SetOptions(const BlockCacheOptions& options) {
  {
    const MutexLock lock(attach_mutex_);
    if (closed_) return;
    quotas_.SetOptions(options);
  }
  for (const auto& member : members_) {
    member->disk.index().Lock()->SetEarlyEviction(options.early_eviction);
    // An error sets the disk aside, and it fits its quota when it works again.
    if (member->disk.FitQuota().ok()) static_cast<void>(notes_.SaveTo(member->disk));
  }
}

void DiskSet::Close() {
  for (const auto& member : members_) member->thread.Stop();
  const MutexLock lock(attach_mutex_);
  if (std::exchange(closed_, true)) return;
  RecordOverdueInvalidation();
  notes_.PrepareToClose();
  for (const auto& member : members_) {
    static_cast<void>(notes_.SaveTo(member->disk));  // an error is logged
    member->disk.Close();
  }
}

void DiskSet::Maintain(size_t i) {
  if ((*this)[i].HasLostFiles()) Remake(i);
  if ((*this)[i].monitor().IsRetryDue()) Retry(i);
  quotas_.Adjust(i);
  (*this)[i].Maintain();
  if ((*this)[i].IsWritable()) static_cast<void>(notes_.SaveTo((*this)[i]));
  log_.Deliver();
}

// For a disk whose files were deleted. The other disks keep their blocks.
void DiskSet::Remake(size_t i) {
  const MutexLock lock(attach_mutex_);
  Member& member = *members_[i];
  if (closed_ || !member.disk.HasLostFiles()) return;
  member.disk.monitor().Post(LogLevel::kError, "its files were deleted, so it starts again empty");
  quotas_.Leave(i);
  member.disk.Detach([&] {
    const MutexLock files_lock(files_mutex_);
    member.disk.index().Lock()->Invalidate(Invalidation::Everything());
    ++invalidation_count_;  // so that readers open their files again
  });
  member.missed_invalidation = true;  // whatever it finds there is not to be trusted
  if (Status attached = AttachLate(i); !attached.ok()) return SetAside(i, std::move(attached));
  RecordOverdueInvalidation();
}

void DiskSet::Retry(size_t i) {
  const MutexLock lock(attach_mutex_);
  Member& member = *members_[i];
  if (closed_) return;
  if (!member.disk.is_attached()) {
    if (Status attached = AttachLate(i); !attached.ok()) return SetAside(i, std::move(attached));
    ReconcileLabels();
  } else {
    // Its index has followed every invalidation, so once that is saved it has missed none.
    if (!member.disk.SaveRemovals().ok()) return;
    member.has_marks = true;
    if (!member.disk.SaveMarks(marks_).ok()) return;
    member.disk.monitor().Resume();
  }
  RecordOverdueInvalidation();
}

Status DiskSet::AttachLate(size_t i) {
  Member& member = *members_[i];
  RETURN_IF_ERROR(member.disk.Claim());
  const Result<Marks> own = OpenFiles(i);
  RETURN_IF_ERROR(own);

  const bool is_stale = member.missed_invalidation || own->MissedSomethingOf(marks_);
  const bool others_are_stale = marks_.MissedSomethingOf(*own);
  const bool has_others = std::any_of(members_.begin(), members_.end(), [](const auto& other) {
    return other->disk.is_attached() && other->disk.is_persistent();
  });
  if (others_are_stale && has_others) {
    log_.Post(LogLevel::kWarning, "clearing the other disks, which missed an invalidation");
    const bool missed_before = member.missed_invalidation;
    Status cleared = InvalidateLocked(Invalidation::Everything(), ClearMode::kAsync);
    member.missed_invalidation = missed_before;
    RETURN_IF_ERROR(cleared);
  }
  const Marks before = marks_;
  marks_.Merge(*own, NewMark());
  for (const auto& other : members_) {
    if (marks_ != before && other->has_marks && other->disk.is_attached()) {
      static_cast<void>(other->disk.SaveMarks(marks_));  // at worst it starts empty next time
    }
  }
  return Load(i, is_stale);
}

}  // namespace datacache::internal
