#include "block/set/disk_set.h"

#include <algorithm>
#include <utility>
#include "base/return_if_error.h"
#include "io/memory_storage.h"

namespace datacache::internal {
namespace {

// Whether the error is the host's mistake, and not a disk's failure.
bool IsWrongPath(const Status& status) {
  return status.code() == StatusCode::kInvalidArgument || status.code() == StatusCode::kNotFound ||
         status.code() == StatusCode::kPermissionDenied;
}

}  // namespace

DiskSet::DiskSet(const BlockCacheOptions& options, const Environment& environment, Log& log)
    : block_bytes_(options.block_size_bytes),
      environment_(environment),
      log_(log),
      memory_(NewMemoryStorage()),
      disks_(NewDisks(options)),
      quotas_(DiskPointers(), options, *environment.clock),
      metadata_(DiskPointers(), *environment.clock),
      table_ttls_(DiskPointers(), metadata_),
      peer_fence_(metadata_, *environment.clock),
      files_(DiskPointers(), environment.hash),
      memory_tier_(disks_.empty() ? nullptr
                                  : std::make_unique<MemoryTier>(disks_[0]->files(), block_bytes_,
                                                                 environment.memory_tracker)),
      invalidator_(DiskPointers(), files_, environment.seed, log),
      round_counts_(disks_.size()),
      threads_(disks_.size()) {
  if (memory_tier_) memory_tier_->SetCapacity(options.memory_tier_bytes);
}

std::vector<std::unique_ptr<Disk>> DiskSet::NewDisks(const BlockCacheOptions& options) const {
  std::vector<std::unique_ptr<Disk>> disks;
  for (const DiskOptions& disk : options.disks) {
    const uint64_t seed = Mix64(Mix64(environment_.seed) + disks.size());
    Storage& storage = disk.in_memory ? *memory_ : *environment_.storage;
    disks.push_back(std::make_unique<Disk>(disk, options, storage, environment_, seed, log_));
  }
  return disks;
}

std::vector<Disk*> DiskSet::DiskPointers() const {
  std::vector<Disk*> pointers;
  pointers.reserve(size());
  for (const auto& disk : disks_) pointers.push_back(disk.get());
  return pointers;
}

Status DiskSet::Acquire() {
  const MutexLock lock(attach_mutex_);
  is_acquired_ = true;
  std::vector<Status> outcomes(size());
  if (Status refusal = LockAll(outcomes); !refusal.ok()) return FailAll(std::move(refusal));

  std::vector<Epochs> stored(size());
  for (size_t i = 0; i < size(); ++i) {
    if (!outcomes[i].ok()) continue;
    Result<Epochs> epochs = OpenFilesOf(i);
    outcomes[i] = epochs.status();
    if (epochs.ok()) stored[i] = *std::move(epochs);
  }
  const std::vector<bool> is_stale = invalidator_.CompareAtOpen(stored);
  for (size_t i = 0; i < size(); ++i) {
    if (outcomes[i].ok()) outcomes[i] = Load(i, is_stale[i]);
  }
  if (size() > 0 && std::ranges::all_of(outcomes, IsWrongPath)) return FailAll(outcomes[0]);

  for (size_t i = 0; i < size(); ++i) {
    if (!outcomes[i].ok()) FailToAttach(i, outcomes[i]);
  }
  files_.ReconcileLabels();
  return {};
}

// A cache that is opening gives up, and its caller reports the error. A process that is taking over
// a shared cache goes on, and retries the disks.
Status DiskSet::FailAll(Status error) {
  for (size_t i = 0; i < size() && is_running_; ++i) FailToAttach(i, error);
  return error;
}

void DiskSet::Release() {
  const MutexLock lock(attach_mutex_);
  is_acquired_ = false;
  for (size_t i = 0; i < size(); ++i) {
    quotas_.Leave(i);
    disks_[i]->StopIo();
  }
  files_.Invalidate(Invalidation::Everything());
  for (const auto& disk : disks_) disk->Detach();
  invalidator_.Reset();
  table_ttls_.Reset();
}

Status DiskSet::StartThreads() {
  is_running_ = true;
  for (size_t i = 0; i < size() && environment_.maintenance_period.count() > 0; ++i) {
    RETURN_IF_ERROR(threads_[i].Start("datacache-disk", environment_.maintenance_period,
                                      [this, i] { Maintain(i); }));
  }
  return {};
}

// All the directories are locked before any is changed, so an open that is refused changes
// nothing.
Status DiskSet::LockAll(std::vector<Status>& outcomes) {
  for (size_t i = 0; i < size(); ++i) {
    outcomes[i] = disks_[i]->LockDirectory();
    const StatusCode code = outcomes[i].code();
    if (code == StatusCode::kBusy || code == StatusCode::kUnsupported) return outcomes[i];
  }
  return {};
}

// Opens a locked disk's files, and takes over the metadata in them. Returns the disk's epochs.
Result<Epochs> DiskSet::OpenFilesOf(size_t i) {
  Disk& disk = *disks_[i];
  Result<Epochs> epochs = disk.OpenFiles();
  RETURN_IF_ERROR(epochs);
  RETURN_IF_ERROR(quotas_.Join(i));
  Result<Metadata> stored = disk.ReadMetadata();
  RETURN_IF_ERROR(stored);
  // The journals of two disks are merged. Of any other document, the later copy wins.
  const auto journal = stored->extract(DocumentKind::kInvalidations);
  peer_fence_.Adopt(journal ? journal.mapped().bytes : std::string_view(), disk.is_persistent());
  if (const auto ttls = stored->extract(DocumentKind::kTableTtls)) table_ttls_.Adopt(ttls.mapped());
  metadata_.Merge(*stored);
  return epochs;
}

Status DiskSet::Load(size_t i, bool is_stale) {
  RETURN_IF_ERROR(quotas_.Begin(i));
  return disks_[i]->Load(invalidator_.EpochsForLoading(i), is_stale);
}

Status DiskSet::AttachLate(size_t i) {
  RETURN_IF_ERROR(disks_[i]->LockDirectory());
  const Result<Epochs> stored = OpenFilesOf(i);
  RETURN_IF_ERROR(stored);
  const Result<bool> is_stale = invalidator_.CompareLate(i, *stored);
  WakeThreads();  // in case that cleared the other disks
  RETURN_IF_ERROR(is_stale);
  return Load(i, *is_stale);
}

void DiskSet::WakeThreads() {
  for (PeriodicThread& thread : threads_) thread.Wake();
}

void DiskSet::FailToAttach(size_t i, Status error) {
  quotas_.Leave(i);
  static_cast<void>(disks_[i]->monitor().MarkFailed(std::move(error)));
}

void DiskSet::FreeInvalidated(Invalidation::Scope scope) {
  if (!memory_tier_) return;
  if (scope == Invalidation::Scope::kEverything) memory_tier_->Clear();
  memory_tier_->DropInvalidated();
}

Status DiskSet::Invalidate(const Invalidation& what, ClearMode mode, bool fences_peers) {
  if (size() == 0) return {};
  const MutexLock lock(attach_mutex_);
  if (closed_) return {};
  const Status fenced = fences_peers ? peer_fence_.Record(what) : Status();
  const Status done = invalidator_.Invalidate(what, mode);
  if (mode == ClearMode::kAsync) WakeThreads();
  return done.ok() && environment_.has_peers ? fenced : done;
}

void DiskSet::Sweep() {
  for (const auto& disk : disks_) disk->Sweep();
  if (memory_tier_) memory_tier_->DropInvalidated();
}

void DiskSet::SetOptions(const BlockCacheOptions& options) {
  {
    const MutexLock lock(attach_mutex_);
    if (closed_) return;
    quotas_.SetOptions(options);
  }
  for (const auto& disk : disks_) {
    disk->space().SetEarlyEviction(options.early_eviction);
    // An error marks the disk failed. It then fits its quota when it works again.
    if (disk->FitQuota().ok()) static_cast<void>(metadata_.SaveTo(*disk));
  }
}

void DiskSet::Close() {
  for (PeriodicThread& thread : threads_) thread.Stop();
  if (memory_tier_) memory_tier_->Close();
  const MutexLock lock(attach_mutex_);
  if (std::exchange(closed_, true)) return;
  invalidator_.RecordOverdue();
  peer_fence_.PrepareToClose();
  for (const auto& disk : disks_) {
    static_cast<void>(metadata_.SaveTo(*disk));  // an error is logged
    disk->Close();
  }
}

void DiskSet::Maintain(size_t i) {
  if (environment_.storage->IsWritable()) MaintainDisk(i);
  if (i == 0) memory_tier_->Maintain();
  log_.Deliver();
}

void DiskSet::MaintainDisk(size_t i) {
  Disk& disk = *disks_[i];
  if (disk.HasLostFiles()) Remake(i);
  if (disk.monitor().IsRetryDue()) Retry(i);
  quotas_.Adjust(i);
  disk.Maintain();
  if (disk.IsWritable()) static_cast<void>(metadata_.SaveTo(disk));
  if (disk.IsReadable()) ++round_counts_[i];
}

// The round that is running may have saved already, so it is the one after that.
uint64_t DiskSet::NextSave() const {
  uint64_t most = 0;
  for (const std::atomic<uint64_t>& count : round_counts_) most = std::max(most, count.load());
  return most + 2;
}

uint64_t DiskSet::last_save() const {
  uint64_t least = UINT64_MAX;
  for (const std::atomic<uint64_t>& count : round_counts_) least = std::min(least, count.load());
  return least;
}

// Gives new, empty files to a disk whose files were deleted. The other disks keep their blocks.
void DiskSet::Remake(size_t i) {
  const MutexLock lock(attach_mutex_);
  Disk& disk = *disks_[i];
  if (closed_ || !disk.HasLostFiles()) return;
  disk.monitor().Post(LogLevel::kError, "its files were deleted, so it starts again empty");
  quotas_.Leave(i);
  // The files may only have been moved away. Void their records, in case they come back.
  files_.ClearDisk(disk);
  static_cast<void>(disk.SaveRemovals());
  disk.StopIo();
  files_.ClearDisk(disk);  // for the files that were opened and filled in the meantime
  disk.Detach();

  invalidator_.Distrust(i);
  if (Status attached = AttachLate(i); !attached.ok()) return FailToAttach(i, std::move(attached));
  invalidator_.RecordOverdue();
}

void DiskSet::Retry(size_t i) {
  const MutexLock lock(attach_mutex_);
  if (closed_ || !is_acquired_) return;
  if (!disks_[i]->is_attached()) {
    if (Status attached = AttachLate(i); !attached.ok())
      return FailToAttach(i, std::move(attached));
    files_.ReconcileLabels();
  } else {
    if (!invalidator_.CatchUp(i).ok()) return;
    disks_[i]->monitor().Resume();
  }
  invalidator_.RecordOverdue();
}

}  // namespace datacache::internal
