#include "block/block_store.h"

#include <absl/cleanup/cleanup.h>
#include <algorithm>
#include <array>
#include <new>
#include <tuple>

#include "base/return_if_error.h"
#include "base/text.h"
#include "block/block_options.h"
#include "io/memory_storage.h"
#include "io/posix_storage.h"
#include "model/file_version.h"

namespace datacache::internal {

// A pooled workspace keeps room for this many slices. A larger read allocates.
constexpr size_t kMaxKeptSlices = 8192;

BlockQueue QueueOf(DataKind kind) {
  switch (kind) {
    case DataKind::kIndex:
      return BlockQueue::kIndex;
    case DataKind::kDisposable:
      return BlockQueue::kDisposable;
    case DataKind::kNormal:
      break;
  }
  return BlockQueue::kNormal;
}

StoredFile::~StoredFile() { files_.Close(entries_); }

Result<std::shared_ptr<BlockStore>> BlockStore::Open(const BlockCacheOptions& options,
                                                     Logger logger, Environment environment) {
  RETURN_IF_ERROR(Validate(options));
  auto log = std::make_unique<Log>(std::move(logger));
  const auto is_in_memory = [](const DiskOptions& disk) { return disk.in_memory; };
  if (std::ranges::all_of(WithActualDisks(options).disks, is_in_memory)) {
    environment.storage = NewMemoryStorage();
  } else if (!environment.storage) {
    Result<std::shared_ptr<Storage>> storage = NewPosixStorage(options.io_engine, *log);
    RETURN_IF_ERROR(storage);
    environment.storage = *std::move(storage);
  }

  std::shared_ptr<BlockStore> store(
      new BlockStore(options, std::move(log), std::move(environment)));
  RETURN_IF_ERROR(store->disks_.Open());
  // An error is logged. A disk that misses this invalidation is stale, and comes back empty.
  if (options.start_empty)
    static_cast<void>(store->disks_.Invalidate(Invalidation::Everything(), ClearMode::kSync,
                                               /*fences_peers=*/false));
  store->log_->Deliver();
  return store;
}

BlockStore::BlockStore(const BlockCacheOptions& options, std::unique_ptr<Log> log,
                       Environment environment)
    : options_(WithActualDisks(options)),
      given_options_(options),
      environment_(std::move(environment)),
      log_(std::move(log)),
      disks_(options_, environment_, *log_),
      size_monitor_(*environment_.clock, options_.enabled && options_.estimate_sizes) {}

BlockStore::~BlockStore() { Close(); }

void BlockStore::Close() {
  disks_.Close();
  log_->Close();
}

Status BlockStore::CheckCacheable(const FileId& id, const FileLabels& labels) const {
  if (id.name.empty()) return InvalidArgument("a file needs a name to be cached");
  if (id.name.size() + id.etag.size() > kMaxTextBytes || !LabelsFit(labels)) {
    return InvalidArgument("a file's name and ETag may have ", kMaxTextBytes,
                           " bytes together, and so may its table and partition");
  }
  if (!HasVersion(id)) {
    return {StatusCode::kUnversioned,
            Concat("the file ", id.name,
                   " has no version; give it an mtime or an ETag, or declare it immutable")};
  }
  if (id.size_bytes / block_bytes() >= UINT32_MAX) {
    return InvalidArgument("the file ", id.name, " has ", id.size_bytes,
                           " bytes, which is 2^32 blocks or more; use larger blocks");
  }
  return {};
}

std::shared_ptr<const StoredFile> BlockStore::OpenFile(const FileId& id, const FileLabels& labels) {
  const FileKey key = KeyOf(id, environment_.hash);
  std::shared_ptr<StoredFile> file(new StoredFile(disks_.files()));
  file->spread_seed_ = key.Digest();
  file->size_bytes_ = id.size_bytes;
  file->invalidation_count_ = disks_.files().Open(id, key, labels, file->entries_);
  return file;
}

std::shared_ptr<const StoredFile> BlockStore::OpenDraft(const FileLabels& labels) {
  const FileKey key{Mix64(environment_.seed + ++draft_count_), 0};
  std::shared_ptr<StoredFile> file(new StoredFile(disks_.files()));
  file->spread_seed_ = key.Digest();
  file->invalidation_count_ = disks_.files().OpenDraft(key, labels, file->entries_);
  return file;
}

bool BlockStore::NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels) {
  return disks_.files().NameDraft(draft.entries_, draft.invalidation_count_, id,
                                  KeyOf(id, environment_.hash), labels);
}

// Blocks are spread over the disks in proportion to the disks' sizes. The chosen disk is only where
// a block is looked for first. A block is found on any disk, so changing the sizes or the list of
// disks loses nothing.
std::optional<size_t> BlockStore::PickDisk(uint64_t hash, bool writable_only) const {
  std::array<uint64_t, kMaxDiskCount> ends;
  uint64_t total = 0;
  for (size_t i = 0; i < disks_.size(); ++i) {
    total += !writable_only || disks_[i].IsWritable() ? disks_[i].capacity().data_units.load() : 0;
    ends[i] = total;
  }
  if (total == 0) return std::nullopt;
  const uint64_t* const first = ends.data();
  return std::upper_bound(first, first + disks_.size(), hash % total) - first;
}

size_t BlockStore::HomeOf(const StoredFile& file, uint32_t block_id) const {
  return PickDisk(Mix64(file.spread_seed_ + block_id), false).value_or(0);
}

std::optional<size_t> BlockStore::DiskFor(const StoredFile& file, uint32_t block_id) const {
  if (disks_.size() == 0) return std::nullopt;
  const size_t home = HomeOf(file, block_id);
  if (disks_[home].IsWritable() && disks_[home].capacity().data_units.load() > 0) return home;
  return PickDisk(Mix64(~file.spread_seed_ + block_id), true);
}

void BlockStore::ReadFromMemory(std::span<BlockSlice> slices) {
  MemoryTier* const tier = memory_tier();
  if (tier == nullptr) return;
  for (BlockSlice& slice : slices) {
    const uint64_t offset = uint64_t{slice.block_id} * block_bytes() + slice.offset;
    if (slice.out.empty()) continue;
    const MemoryTier::Found found = tier->Read(slice.file->memory_key(), offset, slice.out);
    slice.hit = found != MemoryTier::Found::kMiss;
    if (found == MemoryTier::Found::kHit) NoteUse(slice);
  }
}

void BlockStore::NoteUse(const BlockSlice& slice) {
  if (slice.use != Use::kNew) return;
  const size_t home = disks_.size() > 1 ? HomeOf(*slice.file, slice.block_id) : 0;
  for (size_t i = home, count = 0; count < disks_.size(); ++count, i = (i + 1) % disks_.size()) {
    if (disks_[i].reads().NoteUse(
            {slice.file->entries_[i], slice.block_id, slice.use, slice.queue}))
      return;
  }
}

void BlockStore::Read(std::span<BlockSlice> slices, Bypass* bypass) {
  if (disks_.size() == 0) return;
  try {
    ReadFromDisks(slices, bypass);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the open slices are misses
  }
  log_->Deliver();
}

void BlockStore::ReadFromDisks(std::span<BlockSlice> slices, Bypass* bypass) {
  const auto workspace = workspaces_.Take();
  std::vector<BlockSlice*>& order = workspace->order;
  const absl::Cleanup trim = [&order] {
    if (order.capacity() > kMaxKeptSlices) order = std::vector<BlockSlice*>();
  };
  // Sorting brings the slices of each block together, so that each of its chunks is read once.
  order.clear();
  for (BlockSlice& slice : slices) order.push_back(&slice);
  const auto position = [](const BlockSlice* slice) {
    return std::tuple(slice->file->spread_seed_, slice->block_id, slice->offset);
  };
  if (!std::ranges::is_sorted(order, {}, position)) std::ranges::sort(order, {}, position);

  // Each block is first looked for on its home disk, and then on all the others.
  for (size_t i = 0; disks_.size() > 1 && i < disks_.size(); ++i) {
    const auto if_at_home = [&](const BlockSlice& slice) -> const FileEntry* {
      return HomeOf(*slice.file, slice.block_id) == i ? slice.file->entries_[i] : nullptr;
    };
    if (std::ranges::any_of(slices, if_at_home))
      disks_[i].Read({order, if_at_home, bypass}, workspace->reader);
  }
  for (size_t i = 0; i < disks_.size() && std::ranges::any_of(slices, &BlockSlice::is_open); ++i) {
    const auto entry_of = [i](const BlockSlice& slice) -> const FileEntry* {
      return slice.file->entries_[i];
    };
    disks_[i].Read({order, entry_of, bypass}, workspace->reader);
  }
}

bool BlockStore::Find(const StoredFile& file, uint32_t block_id, bool refreshes) const {
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (disks_[i].IsReadable() &&
        disks_[i].reads().Contains(*file.entries_[i], block_id, refreshes))
      return true;
  }
  return false;
}

bool BlockStore::Erase(const StoredFile& file, uint32_t block_id) {
  bool erased = false;
  for (size_t i = 0; i < disks_.size(); ++i)
    erased |= disks_[i].reads().Erase(*file.entries_[i], block_id);
  if (MemoryTier* const tier = disks_.memory_tier()) {
    const uint64_t begin = uint64_t{block_id} * block_bytes();
    tier->Erase(file.memory_key(), begin, begin + block_bytes());
  }
  return erased;
}

void BlockStore::Write(size_t disk, const StoredFile& file, BlockQueue queue,
                       std::span<NewBlock> blocks) {
  try {
    disks_[disk].Write(*file.entries_[disk], queue, blocks);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the outcomes are failures
  }
}

Status BlockStore::Flush() {
  Status first_error;
  for (size_t i = 0; i < disks_.size(); ++i) {
    Status flushed = disks_[i].Flush();
    if (flushed.ok()) static_cast<void>(disks_.metadata().SaveTo(disks_[i]));  // an error is logged
    if (first_error.ok()) first_error = std::move(flushed);
  }
  log_->Deliver();
  return first_error;
}

Status BlockStore::Invalidate(const Invalidation& what, ClearMode mode) {
  Status status = disks_.Invalidate(what, mode, /*fences_peers=*/true);
  log_->Deliver();
  return status;
}

Status BlockStore::OptionsChange::Apply(const BlockCacheOptions& options) const {
  RETURN_IF_ERROR(ValidateChange(store_.options(), options));
  {
    const MutexLock lock(store_.options_mutex_);
    store_.given_options_ = options;
  }
  store_.disks_.SetOptions(WithActualDisks(options));
  return {};
}

void BlockStore::AfterOptionsChange() {
  if (MemoryTier* const tier = disks_.memory_tier()) tier->Trim();
  log_->Deliver();
}

BlockCacheOptions BlockStore::options() const {
  const MutexLock lock(options_mutex_);
  return given_options_;
}

uint64_t BlockStore::RoomForHotspots() {
  return SaturatingSub(disks_.metadata().RoomBesideTtls(), disks_.peer_fence().ReservedBytes());
}

void BlockStore::Maintain() {
  for (size_t i = 0; i < disks_.size(); ++i) disks_.Maintain(i);
}

void BlockStore::SampleUses(std::span<const BlockSlice> slices) {
  if (!options_.estimate_sizes) return;
  uint64_t use_count = 0;
  for (const BlockSlice& slice : slices) {
    if (slice.use != Use::kNew) continue;
    ++use_count;
    const uint32_t length = BlockLength(slice.file->size_bytes_, block_bytes(), slice.block_id);
    size_monitor_.OnUse(Mix64(slice.file->spread_seed_ + slice.block_id),
                        UnitsFor(length) * kUnitBytes);
  }
  size_monitor_.CountUses(use_count);
}

uint64_t BlockStore::data_capacity_bytes() const {
  uint64_t bytes = 0;
  for (size_t i = 0; i < disks_.size(); ++i)
    bytes += OffsetOfUnit(disks_[i].capacity().data_units.load());
  return bytes;
}

BlockCacheStats BlockStore::stats() const {
  BlockCacheStats stats;
  for (size_t i = 0; i < disks_.size(); ++i) stats.disks.push_back(disks_[i].stats());
  const LookupCounts lookups = lookups_.Get();
  stats.hit_count = lookups.hit_count;
  stats.miss_count = lookups.miss_count;
  if (const MemoryTier* const tier = disks_.memory_tier()) stats.memory_tier = tier->stats();
  const RingStats rings = environment_.storage->ring_stats();
  stats.io_engine = rings.in_use ? IoEngine::kIoUring : IoEngine::kPread;
  stats.io_uring_request_count = rings.request_count;
  stats.io_uring_batch_count = rings.batch_count;
  stats.callback_error_count = log_->exception_count();
  return stats;
}

}  // namespace datacache::internal
