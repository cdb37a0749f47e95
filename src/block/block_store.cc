#include "block/block_store.h"

#include <algorithm>
#include <new>

#include "base/return_if_error.h"
#include "block/set/block_options.h"
#include "io/memory_storage.h"
#include "io/posix_storage.h"

namespace datacache::internal {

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

  std::shared_ptr<SharedStorage> shared;
  if (options.multi_process && options.enabled) {
    environment.storage = shared =
        std::make_shared<SharedStorage>(environment.storage, options, *log);
    RETURN_IF_ERROR(shared->membership().Join(/*may_found=*/!environment.only_joins));
  }
  std::shared_ptr<BlockStore> store(
      new BlockStore(shared ? shared->membership().OptionsInForce() : options, std::move(log),
                     std::move(environment)));
  RETURN_IF_ERROR(store->Start(shared.get()));
  return store;
}

Status BlockStore::Start(SharedStorage* shared_storage) {
  if (shared_storage != nullptr)
    sharing_ = std::make_unique<Sharing>(*shared_storage, local_, environment_, *log_, fork_guard_);
  RETURN_IF_ERROR(sharing_ ? sharing_->Start() : disks_.Acquire());
  RETURN_IF_ERROR(disks_.StartThreads());
  // An error is logged. A disk that misses this invalidation is stale, and comes back empty.
  if (options_.start_empty) {
    static_cast<void>(InvalidateBlocks({{Invalidation::Scope::kEverything, {}, {}, false},
                                        ClearMode::kSync,
                                        /*fences_peers=*/false}));
  }
  log_->Deliver();
  return {};
}

BlockStore::BlockStore(const BlockCacheOptions& options, std::unique_ptr<Log> log,
                       Environment environment)
    : options_(WithActualDisks(options)),
      given_options_(options),
      environment_(std::move(environment)),
      log_(std::move(log)),
      disks_(options_, environment_, *log_),
      local_(disks_, environment_),
      size_monitor_(*environment_.clock, options_.enabled && options_.estimate_sizes) {}

BlockStore::~BlockStore() { Close(); }

void BlockStore::Close() {
  if (sharing_) sharing_->Close();
  disks_.Close();
  log_->Close();
}

std::shared_ptr<const StoredFile> BlockStore::OpenFile(const FileId& id, const FileLabels& labels) {
  return sharing_ ? sharing_->Open(&id, labels) : local_.OpenFile(id, labels);
}

std::shared_ptr<const StoredFile> BlockStore::OpenDraft(const FileLabels& labels) {
  return sharing_ ? sharing_->Open(nullptr, labels) : local_.OpenDraft(labels);
}

bool BlockStore::NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels) {
  return IsRemote(draft) ? sharing_->NameDraft(draft, id, labels)
                         : local_.NameDraft(draft, id, labels);
}

std::optional<size_t> BlockStore::DiskFor(const StoredFile& file, uint32_t block_id) const {
  return IsRemote(file) ? sharing_->DiskFor(file, block_id) : local_.DiskFor(file, block_id);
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
  if (!IsRemote(*slice.file)) {
    local_.NoteUse(slice);
  } else {
    sharing_->NoteUse(slice);
  }
}

void BlockStore::Read(std::span<BlockSlice> slices, Bypass* bypass) {
  if (disks_.size() == 0 || slices.empty()) return;
  try {
    if (!IsRemote(*slices[0].file)) {
      local_.Read(slices, bypass);
    } else {
      sharing_->Read(slices);
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the open slices are misses
  }
  log_->Deliver();
}

bool BlockStore::Contains(const StoredFile& file, uint32_t block_id) const {
  return !IsRemote(file) ? local_.Find(file, block_id, /*refreshes=*/false)
                         : sharing_->Act(file, block_id, ActOnBlock::Action::kFind);
}

bool BlockStore::LooksCached(const StoredFile& file, uint32_t block_id) const {
  return !IsRemote(file) ? Contains(file, block_id) : sharing_->LooksCached(file, block_id);
}

bool BlockStore::Refresh(const StoredFile& file, uint32_t block_id) {
  return !IsRemote(file) ? local_.Find(file, block_id, /*refreshes=*/true)
                         : sharing_->Act(file, block_id, ActOnBlock::Action::kRefresh);
}

// A guest's own disks have no blocks, but its memory tier may have the bytes.
bool BlockStore::Erase(const StoredFile& file, uint32_t block_id) {
  const bool erased = IsRemote(file) && sharing_->Act(file, block_id, ActOnBlock::Action::kErase);
  return local_.Erase(file, block_id) || erased;
}

ClaimOutcome BlockStore::Claim(const std::shared_ptr<const StoredFile>& file, uint32_t block_id,
                               SharedClaim& claim) {
  if (sharing_) return sharing_->Claim(file, block_id, claim);
  return Contains(*file, block_id) ? ClaimOutcome::kCached : ClaimOutcome::kMissing;
}

Status BlockStore::AwaitOtherProcesses(const StoredFile& file, std::span<const uint32_t> block_ids,
                                       const CallContext& context) {
  return sharing_ ? sharing_->AwaitOtherProcesses(file, block_ids, context) : Status();
}

void BlockStore::Write(size_t disk, const StoredFile& file, BlockQueue queue,
                       std::span<NewBlock> blocks) {
  try {
    if (sharing_) {
      sharing_->Write(disk, file, queue, blocks);
    } else {
      local_.Write(disk, file, queue, blocks);
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the outcomes are failures
  }
}

Status BlockStore::Flush() {
  Status flushed = sharing_ ? sharing_->Flush() : Ask(FlushDisks()).status();
  log_->Deliver();
  return flushed;
}

Status BlockStore::Invalidate(const Invalidation& what, ClearMode mode, Reach reach) {
  Status status = InvalidateBlocks({{what.scope, std::string(what.name),
                                     std::string(what.partition), reach == Reach::kAllCaches},
                                    mode,
                                    /*fences_peers=*/true});
  log_->Deliver();
  return status;
}

Status BlockStore::InvalidateBlocks(const InvalidateAll& request) {
  if (sharing_) return sharing_->Invalidate(request);
  Status status =
      disks_.Invalidate(request.announcement.what(), request.mode, request.fences_peers);
  disks_.FreeInvalidated(request.announcement.scope);
  return status;
}

// If the owner cannot say, the answer is the present time, which keeps every peer's copy out.
uint32_t BlockStore::LastInvalidationOf(std::string_view file_name, const FileLabels& labels) {
  return AskOr(GetLastInvalidation{std::string(file_name), std::string(labels.table),
                                   std::string(labels.partition)},
               clock().UnixSeconds());
}

Status BlockStore::OptionsChange::Apply(const BlockCacheOptions& options) const {
  const BlockCacheOptions before = store_.options();
  RETURN_IF_ERROR(ValidateChange(before, options));
  if (store_.sharing_) RETURN_IF_ERROR(store_.sharing_->ChangeSharedOptions(before, options));
  {
    const MutexLock lock(store_.options_mutex_);
    store_.given_options_ = options;
  }
  if (MemoryTier* const tier = store_.disks_.memory_tier())
    tier->SetCapacity(options.memory_tier_bytes);
  if (!store_.sharing_) store_.disks_.SetOptions(WithActualDisks(options));
  return {};
}

void BlockStore::AfterOptionsChange() {
  if (MemoryTier* const tier = disks_.memory_tier()) tier->Trim();
  log_->Deliver();
}

BlockCacheOptions BlockStore::options() const {
  BlockCacheOptions given;
  {
    const MutexLock lock(options_mutex_);
    given = given_options_;
  }
  return sharing_ ? sharing_->WithSharedOptions(given) : given;
}

uint64_t BlockStore::RoomForHotspots() {
  if (!IsOwner()) return 0;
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
    const uint32_t length = BlockLength(slice.file->size_bytes(), block_bytes(), slice.block_id);
    size_monitor_.OnUse(slice.file->HashOf(slice.block_id), UnitsFor(length) * kUnitBytes);
  }
  size_monitor_.CountUses(use_count);
}

uint64_t BlockStore::data_capacity_bytes() {
  uint64_t bytes = 0;
  for (const DiskStats& disk : AskOr(GetDiskStats())) bytes += disk.data_capacity_bytes;
  return bytes;
}

BlockCacheStats BlockStore::stats() {
  BlockCacheStats stats;
  Result<std::vector<DiskStats>> disks = Ask(GetDiskStats());
  if (disks.ok()) stats.disks = std::move(*disks);
  for (size_t i = stats.disks.size(); i < disks_.size(); ++i) {
    stats.disks.push_back({.path = options_.disks[i].path,
                           .state = DiskState::kFailed,
                           .last_error = disks.status().message()});
  }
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
