#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/sync/mutex.h"
#include "base/sync/pool.h"
#include "block/disk/block_io.h"
#include "block/guest/reporter.h"
#include "block/membership/shared_storage.h"

namespace datacache::internal {

// Serves a guest's hits. It asks the owner where blocks lie, a window of them at a time, and reads
// and verifies them itself. So most hits send no message, and go on while there is no owner.
// Thread-safe; its lock is a leaf. The calls throw std::bad_alloc.
class GuestReader {
 public:
  // The references must outlive it.
  GuestReader(Role& role, SharedStorage& storage, Reporter& reporter, const DiskSet& disks)
      : role_(role),
        storage_(storage),
        reporter_(reporter),
        block_bytes_(disks.block_bytes()),
        data_files_(disks.size()) {}

  // Sets `hit` on the open slices that it serves.
  void Read(std::span<BlockSlice> slices);

  // Whether the block was cached a moment ago.
  bool LooksCached(GuestFile& file, uint32_t block_id);

 private:
  // One read of a block, for the slices from `first` on in the workspace's order.
  struct Wanted {
    const BlockWindow::Entry* entry;
    size_t first;
    size_t count;
  };

  // The memory that one read works in.
  struct Workspace {
    std::vector<BlockSlice*> order;
    std::vector<BlockRange> ranges;  // one for each of those slices
    std::vector<std::shared_ptr<const BlockWindow>> windows;
    std::vector<Wanted> wanted;
    std::vector<PinnedRead> reads;
    BlockReader reader;
  };

  // A file stays open only while a window needs it, so a deleted cache gives its space back.
  struct DataFile {
    uint64_t attachment_number = 0;
    std::weak_ptr<File> file;
  };

  void Locate(Workspace& work, SteadyTime begun, bool trusts_older_windows);
  bool ReadWanted(Workspace& work);
  std::shared_ptr<const BlockWindow> WindowOf(GuestFile& file, uint32_t block_id, SteadyTime begun,
                                              bool trusts_older_windows);
  std::shared_ptr<File> OpenData(size_t disk, Disk::Attachment attachment);

  Role& role_;
  SharedStorage& storage_;
  Reporter& reporter_;
  const uint32_t block_bytes_;
  Pool<Workspace> workspaces_;
  Mutex mutex_;
  std::vector<DataFile> data_files_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
