// The state behind a CachedFile. It chooses the tier for each read, cuts the read into block
// slices, and starts the file's background tasks, which keep this object alive.
//
// Thread-safe. mutex_ is never held across I/O or a call of the host. Under it the file may be
// opened again in the BlockStore, so it comes before every lock there.
#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <span>

#include "base/sync/mutex.h"
#include "datacache/cached_file.h"
#include "scan/background_reads.h"
#include "scan/pass_tracker.h"
#include "scan/read_ahead.h"
#include "scan/scan_core.h"
#include "scan/slow_disk_bypass.h"

namespace datacache::internal {

class FileReader : public std::enable_shared_from_this<FileReader> {
 public:
  FileReader(std::shared_ptr<ScanCore> core, FileId id, std::shared_ptr<Source> source,
             ReadOptions options);

  // The file's options, with one read's overrides applied.
  struct Mode {
    DataKind kind;
    Fill fill;
    bool may_read_ahead = false;  // only for a read of exactly one request
    bool offers_bytes = true;     // to the memory tier, if it lacks them
    bool is_pinned = false;       // the buffer is a range of the memory tier, and is full already

    bool may_fill_memory() const { return fill != Fill::kNone && kind != DataKind::kDisposable; }
  };
  Mode ModeOf(const ReadOverrides& overrides) const;

  // The requests lie inside the file. `counters` must be zero, and gets what this read has counted.
  Status Read(std::span<const ReadRequest> requests, Mode mode, ReadCounters& counters);

  // Returns OK if a read may begin: the file has a Source, and its query has not ended.
  Status CheckReadable() const;

  // Null if this file's reads do not use the memory tier. Otherwise CurrentFile names the file in
  // it, and may throw std::bad_alloc.
  MemoryTier* memory_tier() const { return UsesCache() ? core_->blocks().memory_tier() : nullptr; }
  std::shared_ptr<const StoredFile> CurrentFile() ABSL_LOCKS_EXCLUDED(mutex_);

  Status Prefetch(ByteRange range, const ReadOverrides& overrides);
  Status AwaitPrefetches();

  // Cancels the background tasks and lets go of the Source. No read may be running.
  void Close();

  const FileId& id() const { return id_; }
  const ReadOptions& options() const { return options_; }
  ReadCounters counters() const { return account_->Get(); }

  // True in a child that inherited this file from its parent. A file that the child opened itself
  // holds nothing of the parent's, so the child frees it as usual.
  bool InForkedChild() const { return !was_opened_in_child_ && core_->blocks().InForkedChild(); }

 private:
  struct PrefetchPlan;

  FileLabels labels() const;
  bool UsesCache() const { return cacheable_ && core_->IsUsable(); }
  const std::shared_ptr<const StoredFile>& CurrentFileLocked()
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  Status ReadThroughCache(std::span<const ReadRequest> requests, Mode mode, ReadCounters& counters);
  Status ReadIndex(std::span<const ReadRequest> requests, Mode mode, ReadCounters& counters);
  Status ReadBlocks(std::span<const ReadRequest> requests, Mode mode, ReadCounters& counters);
  Status ReadSource(std::span<const ReadRequest> requests, ReadCounters& counters);

  Status StartPrefetch(const std::shared_ptr<const StoredFile>& file, ByteRange range,
                       DataKind kind);
  bool QueuePrefetch(const std::shared_ptr<PrefetchPlan>& plan);
  Status RunPrefetchStep(PrefetchPlan& plan);
  void QueueProbe(SourceProbe probe);
  Status RunInBackground(absl::FunctionRef<Status(const SourceContext&)> work);

  const std::shared_ptr<ScanCore> core_;
  const bool was_opened_in_child_ = core_->blocks().InForkedChild();
  const FileId id_;
  const ReadOptions options_;
  const bool cacheable_;
  const bool is_reported_;  // whether `reads_` is with the ReadReporter until Close
  std::shared_ptr<Source> source_;
  const std::shared_ptr<FileAccount> account_;
  SourceSpeed& speed_;
  BackgroundReads background_;
  ReadReporter::Entry reads_;

  Mutex mutex_;
  std::shared_ptr<const StoredFile> stored_ ABSL_GUARDED_BY(mutex_);
  PassTracker passes_ ABSL_GUARDED_BY(mutex_);
  ReadAhead read_ahead_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
