// What a disk remembers of a cached block and of its file. The disk's lock guards both, except for
// what is fixed while a block is pinned: its place, its checksums, and its file's id and number.
#pragma once

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/arithmetic.h"
#include "base/intrusive_list.h"
#include "block/geometry.h"
#include "datacache/block_cache.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

struct FileEntry;
struct LabelGroup;

inline constexpr uint32_t kNoCell = UINT32_MAX;

inline constexpr uint32_t kNever = UINT32_MAX;  // in Unix seconds
inline constexpr uint32_t kNoTtl = UINT32_MAX;  // a file's TTL that overrides its table's with none

// A TTL as it is kept. 0: none was given.
inline uint32_t StoredTtl(std::optional<std::chrono::seconds> ttl) {
  if (!ttl) return 0;
  if (ttl->count() <= 0) return kNoTtl;
  return static_cast<uint32_t>(std::min<int64_t>(ttl->count(), kNoTtl - 1));
}

// A stamp is Unix seconds above these bits and a counter within them, so it gives both the order of
// events and, unless the clock went back, their time.
inline constexpr int kStampCounterBits = 28;
inline uint64_t SecondsOfStamp(uint64_t stamp) { return stamp >> kStampCounterBits; }
inline uint64_t StampAfter(uint64_t stamp, uint32_t now_seconds) {
  return std::max(stamp + 1, uint64_t{now_seconds} << kStampCounterBits);
}

// 56 bytes, followed in the same allocation by its checksums (then its extents, if it has several),
// or by the bytes of an inline file. A full 256 KiB block thus takes one 128-byte heap chunk.
struct Block : OrderNode {
  struct Deleter {
    void operator()(Block* block) const;
  };
  using Owner = std::unique_ptr<Block, Deleter>;

  // No extents: an inline block. The checksums or bytes are left to the caller.
  static Owner New(FileEntry& file, uint32_t id, std::span<const Extent> extents);

  uint64_t file_offset() const;
  uint32_t length() const;
  bool is_inline() const { return extent_count == 0; }
  uint64_t data_units() const { return is_inline() ? 0 : weight; }
  Extent extent(size_t i) const;
  std::span<uint32_t> checksums();
  std::span<std::byte> inline_bytes();

  BlockQueue queue : 2 = BlockQueue::kNormal;
  bool linked : 1 = false;       // findable, and in the eviction order
  bool unread : 1 = false;       // prefetched: its first read is its first use
  bool usage_stale : 1 = false;  // the stamp or queue in its record is out of date
  uint8_t saved_rank : 2 = 0;
  uint16_t pin_count = 0;
  uint16_t extent_count = 0;
  FileEntry* file = nullptr;
  uint32_t id = 0;
  uint32_t first_unit = 0;
  uint32_t first_cell = kNoCell;  // of its record
  uint32_t filled_at = 0;         // Unix seconds
};

// Finds a block by its id, at the cost of one pointer per block.
struct BlockById {
  using is_transparent = void;
  static uint32_t IdOf(uint32_t id) { return id; }
  static uint32_t IdOf(const Block* block) { return block->id; }

  template <typename Key>
  size_t operator()(const Key& key) const {
    return Mix64(IdOf(key));
  }
  template <typename A, typename B>
  bool operator()(const A& a, const B& b) const {
    return IdOf(a) == IdOf(b);
  }
};

// Where a file stands in the file table. Equal keys prove nothing: ids are compared in full.
struct FileKey {
  uint64_t name_hash = 0;
  uint64_t version_hash = 0;

  uint64_t Digest() const { return name_hash ^ version_hash; }
  auto operator<=>(const FileKey&) const = default;
};

// What the opener of a file says about it. An empty table and a TTL of 0 change nothing.
struct FileLabels {
  std::string_view table{};
  std::string_view partition{};
  uint32_t ttl_seconds = 0;
  bool only_if_unset = false;  // these are not the latest word on the file
};

// One version of one file. It lasts while it is open or has blocks.
struct FileEntry {
  FileId id;
  FileKey key;
  uint64_t number = 0;  // never given to another entry; seeds the checksums
  uint64_t serial = 0;  // its first number; recovery may replace `number`, but this never changes
  uint32_t block_bytes = 0;
  uint32_t ttl_seconds = 0;
  LabelGroup* group = nullptr;  // null once it has been invalidated and swept
  ListLinks<FileEntry> links;   // in its group
  absl::flat_hash_set<Block*, BlockById, BlockById> blocks;  // the linked ones
  uint32_t block_count = 0;  // also those that are being written, or are dropped but still pinned
  uint32_t open_count = 0;
  uint64_t cached_bytes = 0;    // of the linked blocks
  Extent record;                // empty while it has no block
  uint32_t review_at = kNever;  // when a block may have to change queues
  bool is_draft = false;        // being written by the host: it has no id yet, and no stored record

  bool IsLive() const;
  void AddCachedBytes(int64_t bytes);
};

// The files that share a table and a partition. Dropping the group invalidates them all at once.
struct LabelGroup {
  std::string table;
  std::string partition;
  bool dropped = false;
  uint64_t cached_bytes = 0;
  IntrusiveList<FileEntry> files;
};

inline bool FileEntry::IsLive() const { return group != nullptr && !group->dropped; }

inline void FileEntry::AddCachedBytes(int64_t bytes) {
  cached_bytes += static_cast<uint64_t>(bytes);
  if (group != nullptr) group->cached_bytes += static_cast<uint64_t>(bytes);
}

inline uint64_t Block::file_offset() const { return uint64_t{id} * file->block_bytes; }

inline uint32_t Block::length() const {
  return BlockLength(file->id.size_bytes, file->block_bytes, id);
}

}  // namespace datacache::internal
