#pragma once

#include <memory>
#include <span>

#include "base/sync/mutex.h"
#include "datacache/cached_file.h"
#include "scan/block_loader.h"
#include "scan/pass_tracker.h"
#include "scan/prefetch_group.h"
#include "scan/read_ahead.h"
#include "scan/scan_core.h"

namespace datacache::internal {

// A CachedFile from the inside: chooses the tier for a read, cuts it into parts of blocks, and
// starts prefetches, which keep this object alive. Thread-safe.
class FileReader : public std::enable_shared_from_this<FileReader> {
 public:
  FileReader(std::shared_ptr<ScanCore> core, FileId id, std::shared_ptr<Source> source,
             ReadOptions options);

  // The requests lie inside the file. `may_read_ahead` needs a single one.
  Status Read(std::span<const ReadRequest> requests, const ReadOverrides& overrides,
              bool may_read_ahead);
  Status Prefetch(ByteRange range, const ReadOverrides& overrides);
  Status AwaitPrefetches();

  // Lets go of the Source. No read is running.
  void Close();

  const FileId& id() const { return id_; }
  ReadCounters counters() const { return account_->Get(); }
  // Whether it was opened before a fork. One that the child opened is the child's to free.
  bool InForkedChild() const { return !was_opened_in_child_ && core_->blocks->InForkedChild(); }

 private:
  struct Mode {
    DataKind kind;
    Fill fill;
  };
  struct PrefetchPlan;

  Mode ModeOf(const ReadOverrides& overrides) const;
  FileLabels labels() const;
  const std::shared_ptr<const StoredFile>& CurrentFile();

  Status ReadIndex(std::span<const ReadRequest> requests, Mode mode, ReadCounters& counters);
  Status ReadBlocks(std::span<const ReadRequest> requests, Mode mode, bool may_read_ahead,
                    ReadCounters& counters);
  Status ReadSource(std::span<const ReadRequest> requests, ReadCounters& counters);
  Status StartPrefetch(const std::shared_ptr<const StoredFile>& file, ByteRange range,
                       DataKind kind);
  bool QueuePrefetch(const std::shared_ptr<PrefetchPlan>& plan);  // false if the queue is full
  Status RunPrefetchStep(PrefetchPlan& plan);

  const std::shared_ptr<ScanCore> core_;
  const bool was_opened_in_child_ = core_->blocks->InForkedChild();
  const FileId id_;
  const ReadOptions options_;
  const bool cacheable_;
  std::shared_ptr<Source> source_;
  const std::shared_ptr<FileAccount> account_;
  SourceSpeed& speed_;
  PrefetchGroup prefetches_;
  ReadReporter::Entry reads_;  // with the reporter if there is a `stored_`

  Mutex mutex_;  // before any lock of the BlockStore
  std::shared_ptr<const StoredFile> stored_;
  PassTracker passes_;
  ReadAhead read_ahead_;
};

}  // namespace datacache::internal
