// The disks of a cache, as a whole: attaches them, retries them, and makes an invalidation final on
// all of them (marks.h). Thread-safe.
//
// Lock order: attach_mutex_, which is held across I/O but never taken by a read, then files_mutex_,
// then a disk's. The locks of the quotas and the notes come after attach_mutex_ too.
#pragma once

#include <absl/container/inlined_vector.h>

#include <atomic>
#include <memory>
#include <vector>

#include "base/os/log.h"
#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "block/disk.h"
#include "block/disk_quotas.h"
#include "block/environment.h"
#include "block/marks.h"
#include "block/note_keeper.h"
#include "model/invalidation.h"
#include "model/recent_invalidations.h"

namespace datacache::internal {

class DiskSet {
 public:
  using FileEntries = absl::InlinedVector<FileEntry*, 2>;  // one for each disk

  // `options` has at least one disk unless it is switched off. `environment` has a storage, and it
  // and `log` must outlive this.
  DiskSet(const BlockCacheOptions& options, const Environment& environment, Log& log);

  Status Open();
  void Close();

  size_t size() const { return members_.size(); }
  Disk& operator[](size_t i) const { return members_[i]->disk; }

  // Opens a file on every disk, wholly before or wholly after any invalidation. Returns the count
  // of invalidations before it.
  uint64_t OpenFile(const FileId& id, FileKey key, const FileLabels& labels, FileEntries& entries);
  uint64_t OpenDraft(FileKey key, const FileLabels& labels, FileEntries& entries);
  // False, and it stays a draft, if that file has been invalidated since or is cached better
  // already.
  bool NameDraft(const FileEntries& entries, uint64_t opened_after, const FileId& id, FileKey key,
                 const FileLabels& labels);
  uint64_t invalidation_count() const { return invalidation_count_; }

  // With `bars_peers`, what it covers is not fetched back from a peer either.
  Status Invalidate(const Invalidation& what, ClearMode mode, bool bars_peers);

  // Only live options differ.
  void SetOptions(const BlockCacheOptions& options);
  NoteKeeper& notes() { return notes_; }

  // What a disk's thread does each period.
  void Maintain(size_t i);

 private:
  struct Member {
    template <typename... Args>
    explicit Member(Args&&... args) : disk(std::forward<Args>(args)...) {}

    Disk disk;
    PeriodicThread thread;
    bool has_marks = false;  // may hold the latest mark, so its missing one needs a new one
    bool missed_invalidation = false;  // in this run, before it was attached
  };

  std::vector<std::unique_ptr<Member>> NewMembers(const BlockCacheOptions& options) const;
  std::vector<Disk*> Disks() const;
  Status ClaimAll(std::vector<Status>& outcomes);
  Result<Marks> OpenFiles(size_t i);
  Status Load(size_t i, bool is_stale);
  void SetAside(size_t i, Status error);
  void Remake(size_t i);
  void Retry(size_t i);
  Status AttachLate(size_t i);
  void ReconcileLabels();
  std::vector<FileId> FilesWithUnequalLabels() const;
  Status InvalidateLocked(const Invalidation& what, ClearMode mode);
  Status RecordInvalidation();
  void RecordOverdueInvalidation();
  uint64_t NewMark();

  const Environment& environment_;
  Log& log_;
  const std::shared_ptr<Storage> memory_;
  const std::vector<std::unique_ptr<Member>> members_;
  DiskQuotas quotas_;
  NoteKeeper notes_;

  Mutex attach_mutex_;
  Marks marks_;
  bool has_mark_of_this_run_ = false;
  bool has_unrecorded_invalidation_ = false;
  uint64_t mark_counter_;
  bool closed_ = false;

  Mutex files_mutex_;
  // By invalidation count, for the drafts that learn their name only later.
  RecentInvalidations<uint64_t> invalidated_names_{50'000};
  std::atomic<uint64_t> invalidation_count_ = 0;
};

}  // namespace datacache::internal
