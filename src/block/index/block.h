// The entries that a disk's index keeps for cached blocks and their files.
//
// The index's lock guards them. Its readers may change only a block's pins and a file's open count,
// which are atomic. A thread that has pinned a block may read without the lock what cannot change
// meanwhile: the block's extents, checksums and fill time, and its file's id and number.
#pragma once

#include <atomic>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/arithmetic.h"
#include "base/hash_table.h"
#include "base/intrusive_list.h"
#include "block/format/catalog_format.h"
#include "block/format/geometry.h"
#include "block/format/times.h"
#include "datacache/block_cache.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

struct FileEntry;
struct LabelGroup;

inline constexpr uint32_t kNoCell = UINT32_MAX;

inline constexpr uint32_t kNever = UINT32_MAX;  // a time in Unix seconds

// Long tasks work in steps of about this many blocks, and release the index's lock between steps.
inline constexpr size_t kBlocksPerStep = 256;

// What a read means to the eviction order.
enum class Use : uint8_t {
  kNew,       // it counts as a use of the block
  kSamePass,  // it continues a use that was already counted
  kNone,      // it leaves the order as it is
};

// Whether a block is linked, and how many threads have it pinned. Both are in one word, so that
// exactly one thread finds the block neither linked nor pinned, and frees it.
class BlockPins {
 public:
  // Readers can find a linked block, and it is in the eviction order.
  bool is_linked() const { return (word_ & kLinked) != 0; }
  bool is_pinned() const { return (word_ & ~kLinked) != 0; }

  // Needs the index's lock, at least as a reader. Fails if the count has no room.
  bool TryPin() {
    if ((word_.fetch_add(1) & ~kLinked) < kMaxPinCount) return true;
    --word_;
    return false;
  }

  // Link and Unlink need the lock as a writer, and Unpin needs none. The last two return true if
  // the caller must free the block.
  void Link() { word_ |= kLinked; }
  [[nodiscard]] bool Unlink() { return word_.fetch_sub(kLinked) == kLinked; }
  [[nodiscard]] bool Unpin() {
    assert(is_pinned());
    return word_.fetch_sub(1) == 1;
  }

 private:
  static constexpr uint16_t kLinked = 0x8000;
  static constexpr uint16_t kMaxPinCount = 0x7000;  // leaves room for every reader's failed try

  std::atomic<uint16_t> word_ = 0;
};

// A cached block. It takes 56 bytes, and the same allocation continues with its checksums and then,
// if it has several extents, with those. An inline block continues with its bytes instead. A full
// 256 KiB block thus takes 128 bytes of the heap.
struct Block : OrderNode {
  struct Deleter {
    void operator()(Block* block) const;
  };
  using Owner = std::unique_ptr<Block, Deleter>;

  // Without extents, it makes an inline block. The caller fills in the checksums or the bytes.
  static Owner New(FileEntry& file, uint32_t id, std::span<const Extent> extents);

  uint64_t file_offset() const;
  uint32_t length() const;
  bool is_inline() const { return extent_count == 0; }
  uint64_t data_units() const { return is_inline() ? 0 : weight; }
  Extent extent(size_t i) const;
  Extent record() const { return {first_cell, CellsOfBlockRecord(length(), extent_count)}; }
  std::span<uint32_t> checksums();
  std::span<std::byte> inline_bytes();

  BlockQueue queue : 2 = BlockQueue::kNormal;
  bool unread : 1 = false;       // it was prefetched, so its first read is its first use
  bool usage_stale : 1 = false;  // the stamp or queue in its record is out of date
  uint8_t saved_rank : 2 = 0;
  BlockPins pins;
  uint16_t extent_count = 0;
  FileEntry* file = nullptr;
  uint32_t id = 0;
  uint32_t first_unit = 0;
  uint32_t first_cell = kNoCell;  // of its record in the catalog
  uint32_t filled_at = 0;         // Unix seconds
};

// The hash and equality functions of a set that finds blocks by id and stores only pointers.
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

// A file's position in the file table. Different files can have equal keys, so a lookup also
// compares the whole ids.
struct FileKey {
  uint64_t name_hash = 0;
  uint64_t version_hash = 0;

  uint64_t Digest() const { return name_hash ^ version_hash; }
  auto operator<=>(const FileKey&) const = default;
};

// The labels that the host gives when it opens a file. An empty table or a TTL of 0 leaves the
// file's present one unchanged.
struct FileLabels {
  std::string_view table{};
  std::string_view partition{};
  uint32_t ttl_seconds = 0;
  bool only_if_unset = false;  // the labels may be old, so they replace none that is set
};

// One version of one file. It lasts while it is open or has blocks.
struct FileEntry {
  FileId id;
  FileKey key;
  uint64_t number = 0;  // unique to this entry; it seeds the checksums
  uint64_t serial = 0;  // its first number; recovery may replace `number`, but this never changes
  uint32_t block_bytes = 0;
  uint32_t ttl_seconds = 0;
  LabelGroup* group = nullptr;                   // null once it has been invalidated and swept
  ListLinks<FileEntry> links;                    // in its group; see also BlockTable::Watch
  HashSet<Block*, BlockById, BlockById> blocks;  // the linked ones
  uint32_t block_count = 0;  // the linked blocks, and the unlinked ones that are pinned
  std::atomic<uint32_t> open_count = 0;
  uint64_t cached_bytes = 0;    // of the linked blocks
  Extent record;                // its cells in the catalog; empty while it has no block
  uint32_t review_at = kNever;  // when a block may have to change queues
  bool is_draft = false;        // the host is still writing it, so it has no id and is not saved
  bool is_watched = false;      // see BlockTable::Watch

  bool IsLive() const;          // false once it has been invalidated
  FileRecord ToRecord() const;  // without a generation or a stamp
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
