#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/sync/pool.h"
#include "block/set/disk_set.h"
#include "block/set/stored_file.h"

namespace datacache::internal {

// Opens files, and reads and writes their blocks, on the disks that this process has attached. It
// chooses each block's disk. BlockStore explains the calls. Thread-safe, and has no lock.
class LocalDisks {
 public:
  // The arguments must outlive this object.
  LocalDisks(DiskSet& disks, const Environment& environment)
      : disks_(disks), environment_(environment) {}

  Status CheckCacheable(const FileId& id, const FileLabels& labels) const;
  static bool LabelsFit(const FileLabels& labels) {
    return labels.table.size() + labels.partition.size() <= kMaxTextBytes;
  }

  std::shared_ptr<StoredFile> OpenFile(const FileId& id, const FileLabels& labels);
  std::shared_ptr<StoredFile> OpenDraft(const FileLabels& labels);
  bool NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels);

  void NoteUse(const BlockSlice& slice);
  void Read(std::span<BlockSlice> slices, Bypass* bypass);  // throws std::bad_alloc
  bool Find(const StoredFile& file, uint32_t block_id, bool refreshes) const;
  bool Erase(const StoredFile& file, uint32_t block_id);

  std::optional<size_t> DiskFor(const StoredFile& file, uint32_t block_id) const;
  bool TakesFills() const { return PickDisk(0, /*writable_only=*/true).has_value(); }
  void Write(size_t disk, const StoredFile& file, BlockQueue queue, std::span<NewBlock> blocks);

  static const FileEntry& EntryOn(size_t disk, const StoredFile& file) {
    return *file.entries_[disk];
  }
  DiskSet& disks() const { return disks_; }
  uint32_t block_bytes() const { return disks_.block_bytes(); }

 private:
  // The memory that one read works in.
  struct Workspace {
    std::vector<BlockSlice*> order;
    SliceReader reader;
  };

  std::optional<size_t> PickDisk(uint64_t hash, bool writable_only) const;
  size_t HomeOf(const StoredFile& file, uint32_t block_id) const;

  DiskSet& disks_;
  const Environment& environment_;
  Pool<Workspace> workspaces_;
  std::atomic<uint64_t> draft_count_ = 0;
};

}  // namespace datacache::internal
