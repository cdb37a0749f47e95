#pragma once

#include <memory>
#include <span>

#include "base/os/memory.h"
#include "datacache/file_writer.h"
#include "scan/scan_core.h"

namespace datacache::internal {

// The state behind a FileWriter. It cuts the stream into blocks and stores them in a draft: a file
// in the BlockCache that has no name yet, and that no reader can find. The last, short block is
// stored only at the commit, because the cache derives a block's length from its file's size. For
// one thread at a time.
class WriteThrough {
 public:
  WriteThrough(std::shared_ptr<ScanCore> core, WriteOptions options);

  void Append(std::span<const std::byte> bytes, std::optional<DataKind> kind);
  Status Commit(const FileId& id);
  void Close();  // frees the blocks, unless they were committed

  ReadCounters counters() const { return account_.Get(); }
  // True in a child that inherited this writer from its parent. A writer that the child began
  // itself holds nothing of the parent's, so the child frees it as usual.
  bool InForkedChild() const { return !was_begun_in_child_ && core_->blocks().InForkedChild(); }

 private:
  FileLabels labels() const {
    return {options_.table, options_.partition, StoredTtl(options_.ttl)};
  }
  void Store(uint64_t first_id, std::span<const std::byte> bytes, DataKind kind);

  const std::shared_ptr<ScanCore> core_;
  const bool was_begun_in_child_ = core_->blocks().InForkedChild();
  const WriteOptions options_;
  const uint32_t block_bytes_;
  FileAccount account_;
  std::shared_ptr<const StoredFile> draft_;  // null if nothing is to be kept
  uint64_t size_bytes_ = 0;
  AlignedBuffer partial_block_;
  DataKind partial_kind_ = DataKind::kNormal;
  bool is_committed_ = false;
};

}  // namespace datacache::internal
