#include "block/disk_set.h"

#include <algorithm>
#include <tuple>

#include "base/text.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kSafeVolumePercent = 80;

// The host's mistake, rather than a disk's failure.
bool IsWrongPath(const Status& status) {
  return status.code() == StatusCode::kInvalidArgument || status.code() == StatusCode::kNotFound ||
         status.code() == StatusCode::kPermissionDenied;
}

}  // namespace

DiskSet::DiskSet(const BlockCacheOptions& options, Storage& storage, const Environment& environment,
                 Log& log)
    : options_(options),
      environment_(environment),
      log_(log),
      mark_counter_(Mix64(~environment.seed)) {
  for (const DiskOptions& disk : options.disks) {
    const uint64_t seed = Mix64(Mix64(environment.seed) + members_.size());
    members_.push_back(
        std::make_unique<Member>(disk.path, options, storage, environment, seed, log));
  }
}

Status DiskSet::Open() {
  const std::lock_guard lock(attach_mutex_);
  std::vector<Status> outcomes(size());
  if (Status claimed = ClaimAll(outcomes); !claimed.ok()) return claimed;

  std::vector<Marks> own(size());
  for (size_t i = 0; i < size(); ++i) {
    if (!outcomes[i].ok()) continue;
    Result<Marks> marks = (*this)[i].OpenFiles();
    outcomes[i] = marks.status();
    if (marks.ok()) own[i] = *std::move(marks);
    marks_.Merge(own[i], NewMark());
  }
  for (size_t i = 0; i < size(); ++i) {
    const auto missed = [&](const Marks& other) { return own[i].MissedSomethingOf(other); };
    if (outcomes[i].ok())
      outcomes[i] = Load(i, outcomes, std::any_of(own.begin(), own.end(), missed));
  }
  if (size() > 0 && std::all_of(outcomes.begin(), outcomes.end(), IsWrongPath)) return outcomes[0];

  for (size_t i = 0; i < size(); ++i) {
    if (!outcomes[i].ok()) static_cast<void>((*this)[i].monitor().SetAside(outcomes[i]));
    if (environment_.maintenance_period.count() == 0) continue;
    Status started = members_[i]->thread.Start("datacache-disk", environment_.maintenance_period,
                                               [this, i] { Maintain(i); });
    if (!started.ok()) return started;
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

// `outcomes` is OK for the disks that have their directory.
Result<uint64_t> DiskSet::QuotaOf(size_t i, const std::vector<Status>& outcomes) {
  const Result<VolumeSpace> space = (*this)[i].directory().Space();
  if (!space.ok()) return space.status();
  if (const auto& given = options_.disks[i].capacity_bytes)
    return std::min(*given, space->max_file_bytes);

  uint64_t ours = 0;
  uint64_t sharer_count = 0;
  for (size_t other = 0; other < size(); ++other) {
    if (!outcomes[other].ok() || options_.disks[other].capacity_bytes) continue;
    const ClaimedDirectory& directory = (*this)[other].directory();
    const Result<VolumeSpace> other_space = other == i ? space : directory.Space();
    if (!other_space.ok() || other_space->volume_id != space->volume_id) continue;
    ours += directory.AllocatedBytes();
    ++sharer_count;
  }
  const uint64_t keep_free = PercentOf(space->total_bytes, 100 - kSafeVolumePercent);
  const uint64_t quota =
      SaturatingSub(ours + space->available_bytes, keep_free) / std::max<uint64_t>(sharer_count, 1);
  if (BudgetFor(quota, options_.block_size_bytes).data_units == 0) {
    (*this)[i].monitor().Post(
        LogLevel::kWarning, Concat("holds nothing, because its volume is over ", kSafeVolumePercent,
                                   "% full; set capacity_bytes to use it anyway"));
  }
  return std::min({quota, kMaxDiskBytes, space->max_file_bytes});
}

Status DiskSet::Load(size_t i, const std::vector<Status>& outcomes, bool is_stale) {
  const Result<uint64_t> quota = QuotaOf(i, outcomes);
  if (!quota.ok()) return quota.status();
  members_[i]->has_marks = true;
  return (*this)[i].Load(*quota, marks_, is_stale);
}

void DiskSet::Close() {
  for (const auto& member : members_) member->thread.Stop();
  const std::lock_guard lock(attach_mutex_);
  if (std::exchange(closed_, true)) return;
  for (const auto& member : members_) member->disk.Close();
}

uint64_t DiskSet::OpenFile(const FileId& id, FileKey key, const FileLabels& labels,
                           FileEntries& entries) {
  entries.reserve(size());
  const std::lock_guard lock(files_mutex_);
  if (size() == 1) {
    entries.push_back(&(*this)[0].index().Lock()->OpenFile(id, key, labels));
    return invalidation_count_;
  }
  // A disk forgets a file that has no block on it, so each learns the labels from the others.
  std::string table;
  std::string partition;
  uint32_t ttl_seconds = 0;
  for (const auto& member : members_) {
    const auto index = member->disk.index().Lock();
    const FileEntry& file = *entries.emplace_back(&index->OpenFile(id, key, {}));
    if (table.empty())
      std::tie(table, partition) = std::tie(file.group->table, file.group->partition);
    if (ttl_seconds == 0) ttl_seconds = file.ttl_seconds;
  }
  FileLabels merged = labels;
  merged.only_if_unset = false;
  if (!table.empty() && (labels.table.empty() || labels.only_if_unset)) {
    merged.table = table;
    merged.partition = partition;
  }
  if (ttl_seconds != 0 && (labels.ttl_seconds == 0 || labels.only_if_unset))
    merged.ttl_seconds = ttl_seconds;
  for (size_t i = 0; i < size() && (!merged.table.empty() || merged.ttl_seconds != 0); ++i) {
    (*this)[i].index().Lock()->ApplyLabels(*entries[i], merged);
  }
  return invalidation_count_;
}

Status DiskSet::Invalidate(const Invalidation& what, ClearMode mode) {
  const std::lock_guard lock(attach_mutex_);
  return closed_ || size() == 0 ? Status() : InvalidateLocked(what, mode);
}

Status DiskSet::InvalidateLocked(const Invalidation& what, ClearMode mode) {
  {
    const std::lock_guard lock(files_mutex_);
    for (const auto& member : members_) member->disk.index().Lock()->Invalidate(what);
    ++invalidation_count_;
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
  bool needs_mark = !has_mark_of_this_run_;
  for (const auto& member : members_) {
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
  if (!recorders.empty()) return {};
  return {StatusCode::kIoError,
          Concat("the blocks are dropped, but no disk could record that: ", failure.message())};
}

uint64_t DiskSet::NewMark() { return Mix64(++mark_counter_) | 1; }

void DiskSet::Maintain(size_t i) {
  if ((*this)[i].monitor().IsRetryDue()) Retry(i);
  (*this)[i].Maintain();
  log_.Deliver();
}

void DiskSet::Retry(size_t i) {
  const std::lock_guard lock(attach_mutex_);
  Member& member = *members_[i];
  if (closed_) return;
  if (!member.disk.is_attached()) {
    if (Status attached = AttachLate(i); !attached.ok()) {
      static_cast<void>(member.disk.monitor().SetAside(std::move(attached)));
    }
    return;
  }
  // Its index has followed every invalidation, so once that is saved it has missed none.
  if (!member.disk.SaveRemovals().ok()) return;
  member.has_marks = true;
  if (member.disk.SaveMarks(marks_).ok()) member.disk.monitor().Resume();
}

Status DiskSet::AttachLate(size_t i) {
  Member& member = *members_[i];
  if (Status claimed = member.disk.Claim(); !claimed.ok()) return claimed;
  const Result<Marks> own = member.disk.OpenFiles();
  if (!own.ok()) return own.status();

  const bool is_stale = member.missed_invalidation || own->MissedSomethingOf(marks_);
  const bool others_are_stale = marks_.MissedSomethingOf(*own);
  std::vector<Status> outcomes(size(), Status(StatusCode::kNotFound, {}));
  outcomes[i] = {};
  bool has_others = false;
  for (size_t other = 0; other < size(); ++other) {
    if (!(*this)[other].is_attached()) continue;
    outcomes[other] = {};
    has_others = true;
  }
  if (others_are_stale && has_others) {
    log_.Post(LogLevel::kWarning, "clearing the other disks, which missed an invalidation");
    const bool missed_before = member.missed_invalidation;
    Status cleared = InvalidateLocked(Invalidation::Everything(), ClearMode::kAsync);
    member.missed_invalidation = missed_before;
    if (!cleared.ok()) return cleared;
  }
  const Marks before = marks_;
  marks_.Merge(*own, NewMark());
  for (const auto& other : members_) {
    if (marks_ != before && other->has_marks && other->disk.is_attached()) {
      static_cast<void>(other->disk.SaveMarks(marks_));  // at worst it starts empty next time
    }
  }
  return Load(i, outcomes, is_stale);
}

}  // namespace datacache::internal
