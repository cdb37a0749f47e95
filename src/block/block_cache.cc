// The public BlockCache: checks keys, and turns them into calls of the BlockStore.
#include "datacache/block_cache.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <vector>

#include "base/access.h"
#include "base/os/unless_forked.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/block_store.h"
#include "block/memory_fills.h"

namespace datacache {
namespace {

using internal::BlockSlice;
using internal::BlockStore;
using internal::Concat;
using internal::InvalidArgument;
using internal::Invalidation;
using internal::StoredFile;

// The length of the block that a key names.
Result<uint32_t> LengthOf(const BlockStore& store, const BlockKey& key) {
  const uint64_t block_count = internal::CeilDiv(key.file.size_bytes, store.block_bytes());
  if (key.block_id >= block_count) {
    return InvalidArgument("block_id is ", key.block_id, ", but the file has ", block_count,
                           " blocks");
  }
  return internal::BlockLength(key.file.size_bytes, store.block_bytes(), key.block_id);
}

// Null if nothing can be cached under this key.
std::shared_ptr<const StoredFile> OpenIfCacheable(BlockStore& store, const BlockKey& key) {
  return UnlessForked(store, [&] {
    store.CatchUp();
    const bool cacheable = LengthOf(store, key).ok() && store.CheckCacheable(key.file, {}).ok();
    return cacheable ? store.OpenFile(key.file, {}) : nullptr;
  });
}

Status CheckRange(const BlockStore& store, const BlockKey& key, uint64_t offset, size_t size) {
  const Result<uint32_t> length = LengthOf(store, key);
  if (!length.ok() || internal::RangeFits(offset, size, *length)) return length.status();
  return InvalidArgument(size, " bytes at offset ", offset, " reach past the block's ", *length);
}

bool Holds(BlockStore& store, const StoredFile& file, uint32_t block_id,
           std::span<const std::byte> bytes) {
  std::vector<std::byte> stored(bytes.size());
  BlockSlice slice{&file, block_id, 0, stored, internal::Use::kSamePass};
  store.Read({&slice, 1});
  return slice.hit && std::equal(bytes.begin(), bytes.end(), stored.begin());
}

Status WriteBlock(BlockStore& store, const BlockKey& key, std::span<const std::byte> bytes,
                  const BlockWriteOptions& options) {
  const internal::FileLabels labels{options.table, options.partition,
                                    internal::StoredTtl(options.ttl)};
  RETURN_IF_ERROR(store.CheckCacheable(key.file, labels));
  const Result<uint32_t> length = LengthOf(store, key);
  RETURN_IF_ERROR(length);
  if (bytes.size() != *length) {
    return InvalidArgument("block ", key.block_id, " of this file has ", *length, " bytes, not ",
                           bytes.size());
  }

  if (store.disk_count() == 0) return {StatusCode::kDisabled, "the cache is switched off"};

  store.CatchUp();
  const auto file = store.OpenFile(key.file, labels);
  internal::NewBlock block{
      .id = static_cast<uint32_t>(key.block_id), .bytes = bytes, .was_fetched = false};
  if (store.Contains(*file, block.id) && Holds(store, *file, block.id, bytes)) return {};
  store.Erase(*file, block.id);
  const std::optional<size_t> disk = store.DiskFor(*file, block.id);
  if (!disk) return {StatusCode::kNoSpace, "no disk takes blocks now: they are full or failing"};
  store.Write(*disk, *file, internal::QueueOf(options.kind), {&block, 1});
  // If the file was invalidated during the write, the result is the same as if the invalidation had
  // come just after it.
  if (block.outcome == StatusCode::kOk || block.outcome == StatusCode::kCancelled) return {};
  if (block.outcome == StatusCode::kNoSpace)
    return {block.outcome, "there is no room for the block"};
  return {StatusCode::kIoError,
          Concat("the block was not stored: ", store.stats().disks[*disk].last_error)};
}

void ReadSlices(BlockStore& store, std::span<BlockSlice> slices) {
  store.SampleUses(slices);
  // Another process may erase a block and write it anew, and only the owner hears of that.
  if (!store.IsOwner()) return store.Read(slices);
  store.ReadFromMemory(slices);
  if (std::ranges::all_of(slices, &BlockSlice::hit)) return;
  // Each slice hits or misses by itself, so each has its own fill.
  std::vector<std::pair<const BlockSlice*, internal::MemoryFills>> fills;
  for (BlockSlice& slice : slices) {
    if (store.memory_tier() != nullptr && !slice.hit && store.Contains(*slice.file, slice.block_id))
      fills.emplace_back(&slice, internal::MemoryFills()).second.Admit(store, {&slice, 1});
  }
  store.Read(slices);
  for (auto& [slice, fill] : fills) {
    if (slice->hit) fill.Finish(/*publishes=*/true);
  }
}

Status Miss() { return {StatusCode::kNotFound, "not cached"}; }

Status Invalidate(BlockStore& store, const Invalidation& what, ClearMode mode = ClearMode::kSync) {
  return UnlessForked(store,
                      [&] { return store.Invalidate(what, mode, internal::Reach::kBlocks); });
}

Status ChangeOptions(BlockStore& store, absl::FunctionRef<Status(BlockCacheOptions&)> edit) {
  return UnlessForked(store, [&]() -> Status {
    const absl::Cleanup finish = [&] { store.AfterOptionsChange(); };
    const BlockStore::OptionsChange change(store);
    BlockCacheOptions options = store.options();
    RETURN_IF_ERROR(edit(options));
    return change.Apply(options);
  });
}

}  // namespace

Result<std::unique_ptr<BlockCache>> BlockCache::Open(BlockCacheOptions options, Logger logger) {
  Result<std::shared_ptr<BlockStore>> store = BlockStore::Open(options, std::move(logger));
  RETURN_IF_ERROR(store);
  return internal::Access::MakeUnique<BlockCache>(*std::move(store));
}

BlockCache::BlockCache(std::shared_ptr<BlockStore> impl) : impl_(std::move(impl)) {}

BlockCache::~BlockCache() { internal::CloseOrAbandon(impl_); }

Status BlockCache::Write(const BlockKey& key, std::span<const std::byte> bytes,
                         const BlockWriteOptions& options) {
  return UnlessForked(*impl_, [&] { return WriteBlock(*impl_, key, bytes, options); });
}

Status BlockCache::Read(const BlockKey& key, uint64_t offset, std::span<std::byte> out) {
  RETURN_IF_ERROR(CheckRange(*impl_, key, offset, out.size()));
  const auto file = OpenIfCacheable(*impl_, key);
  BlockSlice slice{file.get(), static_cast<uint32_t>(key.block_id), static_cast<uint32_t>(offset),
                   out};
  if (file) ReadSlices(*impl_, {&slice, 1});
  impl_->CountLookups(slice.hit ? 1 : 0, slice.hit ? 0 : 1);
  return slice.hit ? Status() : Miss();
}

size_t BlockCache::ReadMany(std::span<BlockRead> reads) {
  std::vector<std::shared_ptr<const StoredFile>> files;
  std::vector<BlockSlice> slices;
  std::vector<BlockRead*> origins;
  size_t valid_count = 0;
  for (BlockRead& read : reads) {
    read.status = CheckRange(*impl_, read.key, read.offset, read.out.size());
    if (!read.status.ok()) continue;
    ++valid_count;
    read.status = Miss();
    auto file = OpenIfCacheable(*impl_, read.key);
    if (!file) continue;
    slices.push_back({file.get(), static_cast<uint32_t>(read.key.block_id),
                      static_cast<uint32_t>(read.offset), read.out});
    files.push_back(std::move(file));
    origins.push_back(&read);
  }
  if (!slices.empty()) ReadSlices(*impl_, slices);

  size_t hit_count = 0;
  for (size_t i = 0; i < slices.size(); ++i) {
    if (!slices[i].hit) continue;
    origins[i]->status = {};
    ++hit_count;
  }
  impl_->CountLookups(hit_count, valid_count - hit_count);
  return hit_count;
}

bool BlockCache::Contains(const BlockKey& key) const {
  const auto file = OpenIfCacheable(*impl_, key);
  return file && impl_->Contains(*file, static_cast<uint32_t>(key.block_id));
}

bool BlockCache::Erase(const BlockKey& key) {
  const auto file = OpenIfCacheable(*impl_, key);
  return file && impl_->Erase(*file, static_cast<uint32_t>(key.block_id));
}

Status BlockCache::Flush() {
  return UnlessForked(*impl_, [&] { return impl_->Flush(); });
}

Status BlockCache::Invalidate(std::string_view file_name) {
  return datacache::Invalidate(*impl_, Invalidation::File(file_name));
}

Status BlockCache::InvalidateTable(std::string_view table) {
  return datacache::Invalidate(*impl_, Invalidation::Table(table));
}

Status BlockCache::InvalidatePartition(std::string_view table, std::string_view partition) {
  return datacache::Invalidate(*impl_, Invalidation::Partition(table, partition));
}

Status BlockCache::Clear(ClearMode mode) {
  return datacache::Invalidate(*impl_, Invalidation::Everything(), mode);
}

Status BlockCache::SetTableTtl(std::string_view table, std::optional<std::chrono::seconds> ttl) {
  return UnlessForked(*impl_, [&] {
    Status status =
        impl_->Ask(internal::SetTableTtl{std::string(table), ttl}, internal::Patience::kLong)
            .status();
    impl_->DeliverLog();
    return status;
  });
}

std::map<std::string, std::chrono::seconds> BlockCache::table_ttls() const {
  return UnlessForked(*impl_, [&] { return impl_->AskOr(internal::GetTableTtls()); });
}

Status BlockCache::SetOptions(const BlockCacheOptions& options) {
  return ChangeOptions(*impl_, [&](BlockCacheOptions& present) {
    present = options;
    return Status();
  });
}

Status BlockCache::SetCapacity(size_t disk_index, uint64_t capacity_bytes) {
  return ChangeOptions(*impl_, [&](BlockCacheOptions& options) {
    if (disk_index >= std::max<size_t>(options.disks.size(), 1)) {
      return InvalidArgument("there is no disk ", disk_index, "; they are numbered from 0");
    }
    if (options.disks.empty()) {
      options.memory_capacity_bytes = capacity_bytes;
    } else {
      options.disks[disk_index].capacity_bytes = capacity_bytes;
      options.disks[disk_index].capacity_percent.reset();
    }
    return Status();
  });
}

BlockCacheOptions BlockCache::options() const {
  return UnlessForked(*impl_, [&] { return std::optional(impl_->options()); })
      .value_or(BlockCacheOptions{.enabled = false});
}

Result<FileListing> BlockCache::ListFiles(const FileQuery& query) const {
  return UnlessForked(*impl_, [&] { return std::optional(impl_->Ask(internal::GetFiles{query})); })
      .value_or(FileListing());
}

SizeCurve BlockCache::size_curve() const {
  return UnlessForked(*impl_, [&] { return impl_->size_monitor().Curve(); });
}

uint32_t BlockCache::block_size_bytes() const { return impl_->block_bytes(); }

BlockCacheStats BlockCache::stats() const {
  return UnlessForked(*impl_, [&] { return impl_->stats(); });
}

}  // namespace datacache
