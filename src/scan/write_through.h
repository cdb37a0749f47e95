#pragma once

#include <memory>
#include <span>

#include "base/os/memory.h"
#include "datacache/file_writer.h"
#include "scan/scan_core.h"

namespace datacache::internal {

// A FileWriter from the inside: cuts a stream into blocks, and stores them in a draft. The last,
// short block waits until the draft is named, since its length follows from the file's size.
class WriteThrough {
 public:
  WriteThrough(std::shared_ptr<ScanCore> core, WriteOptions options);

  void Append(std::span<const std::byte> bytes, std::optional<DataKind> kind);
  Status Commit(const FileId& id);
  void Close();  // frees what was not committed

  ReadCounters counters() const { return account_.Get(); }
  // Whether it was begun before a fork. One that the child began is the child's to free.
  bool InForkedChild() const { return !was_begun_in_child_ && core_->blocks->InForkedChild(); }

 private:
  FileLabels labels() const {
    return {options_.table, options_.partition, StoredTtl(options_.ttl)};
  }
  void Store(uint64_t first_id, std::span<const std::byte> bytes, DataKind kind);

  const std::shared_ptr<ScanCore> core_;
  const bool was_begun_in_child_ = core_->blocks->InForkedChild();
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
