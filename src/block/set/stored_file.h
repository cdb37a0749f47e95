#pragma once

#include <cstdint>
#include <memory>

#include "base/hash.h"
#include "block/invalidation/open_files.h"

namespace datacache::internal {

class GuestFile;

// One version of a file, open on every disk. After an invalidation that covers it, reads through it
// miss and writes store nothing. It must not outlive its BlockStore.
class StoredFile {
 public:
  ~StoredFile() { files_.Close(entries_); }

  // Two handles of the same version have the same identity, unless the file was invalidated between
  // their opens.
  const void* identity() const {
    return entries_.empty() ? this : static_cast<const void*>(entries_[0]);
  }

  // False once anything has been invalidated since this handle was opened. The caller should then
  // open the file again.
  bool IsCurrent() const { return invalidation_count_ == files_.invalidation_count(); }

  // How many invalidations there had been when it was opened.
  uint64_t invalidation_count() const { return invalidation_count_; }

  // Names the file in the memory tier. The cache must have a disk.
  FileEntry& memory_key() const { return *entries_[0]; }

  // Names the file's entry on a disk. The entry lasts while the file is open or has a block there,
  // and until an invalidation covers the file.
  uint64_t EntryNumberOn(size_t disk) const { return entries_[disk]->serial; }

  uint64_t size_bytes() const { return size_bytes_; }
  uint64_t HashOf(uint32_t block_id) const { return Mix64(spread_seed_ + block_id); }

  // Set only if the file was opened while another process owned the disks.
  std::shared_ptr<GuestFile> remote;

 private:
  friend class LocalDisks;
  explicit StoredFile(const OpenFiles& files) : files_(files) {}

  const OpenFiles& files_;
  OpenFiles::Entries entries_;
  uint64_t invalidation_count_ = 0;
  uint64_t spread_seed_ = 0;
  uint64_t size_bytes_ = 0;
};

}  // namespace datacache::internal
