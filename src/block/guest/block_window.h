#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <deque>
#include <memory>

#include "base/os/clock.h"
#include "block/index/block.h"
#include "block/protocol/messages.h"
#include "io/storage.h"

namespace datacache::internal {

// Where some consecutive blocks of a file lay when the owner was asked. The owner may have reused
// those places since, but a read then fails the checksums. It does not change once it is made.
class BlockWindow {
 public:
  struct Entry {
    Block::Owner block;  // null if it was not cached
    std::shared_ptr<File> data;
    size_t disk = 0;
  };

  // Returns null for a data file that cannot be opened.
  using OpenData = absl::FunctionRef<std::shared_ptr<File>(size_t disk, Disk::Attachment)>;

  // It leaves out any place that does not suit the file.
  BlockWindow(uint32_t window, uint64_t file_bytes, uint32_t block_bytes,
              const LocateBlocks::Reply& reply, SteadyTime asked_at, OpenData open_data);

  const Entry& operator[](uint32_t block_id) const { return entries_[block_id % kBlocksPerWindow]; }
  uint32_t number() const { return number_; }
  SteadyTime asked_at() const { return asked_at_; }

 private:
  const uint32_t number_;
  const SteadyTime asked_at_;
  std::deque<FileEntry> files_;  // one for each disk; the blocks point to them
  std::array<Entry, kBlocksPerWindow> entries_;
};

}  // namespace datacache::internal
