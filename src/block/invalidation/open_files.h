#pragma once

#include <absl/container/inlined_vector.h>
#include <atomic>
#include <cstdint>
#include <vector>
#include "base/sync/mutex.h"
#include "block/disk/disk.h"
#include "model/invalidation.h"
#include "model/recent_invalidations.h"

namespace datacache::internal {

// Opens and invalidates files in the indexes of all the disks at once. A file is opened wholly
// before or wholly after any invalidation, and it has the same labels on every disk, so that an
// invalidation by label covers all its blocks.
//
// Thread-safe. It does no I/O. Its lock comes before the indexes' locks.
class OpenFiles {
 public:
  using Entries = absl::InlinedVector<FileEntry*, 2>;  // one for each disk

  // The disks must outlive this object.
  OpenFiles(std::vector<Disk*> disks, TextHasher hash) : disks_(std::move(disks)), hash_(hash) {}

  // Each fills `entries`, and returns the invalidation count at that moment.
  uint64_t Open(const FileId& id, FileKey key, const FileLabels& labels, Entries& entries);
  uint64_t OpenDraft(FileKey key, const FileLabels& labels, Entries& entries);
  void Close(const Entries& entries) const;

  // `opened_at` is what OpenDraft returned. This fails, and the draft stays a draft, if the file
  // has been invalidated since then, or if more of it is cached already than the draft holds.
  bool NameDraft(const Entries& entries, uint64_t opened_at, const FileId& id, FileKey key,
                 const FileLabels& labels);

  // These take effect at once, in memory only. Invalidator makes an invalidation durable.
  void Invalidate(const Invalidation& what);
  void ClearDisk(const Disk& disk);

  void AskReadersToReopen();  // without invalidating anything

  // Makes each file's labels the same on all the disks. Call it after a disk has been attached.
  void ReconcileLabels();

  // This grows whenever an open entry may have been invalidated. A reader that sees it change opens
  // its file again.
  uint64_t invalidation_count() const { return invalidation_count_; }

 private:
  bool OpenUnchanged(const FileId& id, FileKey key, const FileLabels& labels,
                     uint64_t invalidation_count, Entries& entries) const;
  std::vector<FileId> FilesWithUnequalLabels() const;

  const std::vector<Disk*> disks_;
  const TextHasher hash_;
  Mutex mutex_;
  // A draft has no name yet, so an invalidation by name is remembered until the draft gets one.
  RecentInvalidations<uint64_t> invalidated_names_ ABSL_GUARDED_BY(mutex_){50'000};
  std::atomic<uint64_t> invalidation_count_ = 0;  // changed only under the lock
};

}  // namespace datacache::internal
