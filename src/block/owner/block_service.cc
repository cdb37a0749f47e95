#include "block/owner/block_service.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxDraftsPerGuest = 4096;

LocateBlocks::Place PlaceOf(Block& block) {
  LocateBlocks::Place place{block.id, block.filled_at, {}, {}};
  for (size_t i = 0; i < block.extent_count; ++i) place.extents.push_back(block.extent(i));
  const std::span<const std::byte> proof =
      block.is_inline() ? block.inline_bytes() : std::as_bytes(block.checksums());
  place.proof.assign(reinterpret_cast<const char*>(proof.data()), proof.size());
  return place;
}

}  // namespace

void BlockService::Reset() {
  claims_.EndAllOf(claimant_);
  HashMap<uint64_t, std::shared_ptr<Draft>> dropped;
  const MutexLock lock(mutex_);
  drafts_.swap(dropped);
}

Result<BlockService::Handle> BlockService::Open(const LabelledFile& file) {
  RETURN_IF_ERROR(disks_.CheckCacheable(file.id, file.labels()));
  return Handle(disks_.OpenFile(file.id, file.labels()));
}

// ---- Reads

Result<LocateBlocks::Reply> BlockService::Answer(const LocateBlocks& request) {
  const Result<Handle> file = Open(request.file);
  RETURN_IF_ERROR(file);
  LocateBlocks::Reply reply;
  for (size_t disk = 0; disk < disks_.disks().size(); ++disk) {
    if (!disks_.disks()[disk].IsReadable()) continue;
    LocateBlocks::OnDisk found = LocateOn(disk, **file, request.window);
    if (!found.places.empty()) reply.push_back(std::move(found));
  }
  return reply;
}

// The blocks are pinned only while they are described. If their space is reused before the guest
// has read them, their checksums fail.
LocateBlocks::OnDisk BlockService::LocateOn(size_t disk, const StoredFile& file,
                                            uint32_t window) const {
  std::array<BlockLookup, kBlocksPerWindow> lookups;
  for (uint32_t i = 0; i < kBlocksPerWindow; ++i)
    lookups[i] = {&LocalDisks::EntryOn(disk, file), window * kBlocksPerWindow + i};
  LocateBlocks::OnDisk found{static_cast<uint32_t>(disk), disks_.disks()[disk].attachment(), 0, {}};
  disks_.disks()[disk].WithPinned(lookups, [&] {
    for (const BlockLookup& lookup : lookups) {
      if (lookup.block == nullptr) continue;
      found.file_number = lookup.block->file->number;
      found.places.push_back(PlaceOf(*lookup.block));
    }
  });
  return found;
}

Result<bool> BlockService::Answer(const ActOnBlock& request) {
  const Result<Handle> opened = Open(request.file);
  RETURN_IF_ERROR(opened);
  const StoredFile& file = **opened;
  switch (request.action) {
    case ActOnBlock::Action::kErase:
      return disks_.Erase(file, request.block_id);
    case ActOnBlock::Action::kVerify:
      return Verify(file, request.block_id);
    case ActOnBlock::Action::kFindClaim:
      return claims_.IsClaimedByOther(claimant_, file, request.block_id);
    case ActOnBlock::Action::kFind:
    case ActOnBlock::Action::kRefresh:
      break;
  }
  return disks_.Find(file, request.block_id, request.action == ActOnBlock::Action::kRefresh);
}

bool BlockService::Verify(const StoredFile& file, uint32_t block_id) {
  if (!disks_.Find(file, block_id, /*refreshes=*/false)) return false;
  const AlignedBuffer buffer(BlockLength(file.size_bytes(), disks_.block_bytes(), block_id));
  BlockSlice whole{&file, block_id, 0, buffer.bytes(), Use::kNone};
  disks_.Read({&whole, 1}, nullptr);
  return whole.hit;
}

Result<Done> BlockService::Answer(const Report& request) {
  for (const uint64_t number : request.ended_claims) claims_.End(number);
  for (const uint64_t number : request.closed_drafts) {
    std::shared_ptr<Draft> closed;
    const MutexLock lock(mutex_);
    if (auto found = drafts_.extract(number)) closed = std::move(found.mapped());
  }
  for (size_t i = 0; i < std::min(request.read_bytes.size(), disks_.disks().size()); ++i)
    disks_.disks()[i].monitor().OnTransfer(Direction::kRead, request.read_bytes[i], 0);
  for (const Report::OfFile& of_file : request.files) {
    const Result<Handle> file = Open(of_file.file);
    RETURN_IF_ERROR(file);
    for (const Report::Hit& hit : of_file.hits)
      disks_.NoteUse({file->get(), hit.block_id, 0, {}, Use::kNew, hit.queue});
  }
  return Done();
}

// ---- Fills

Result<ClaimBlock::Reply> BlockService::Answer(const ClaimBlock& request) {
  const Result<Handle> file = Open(request.file);
  RETURN_IF_ERROR(file);
  return Claim(*file, request.block_id);
}

// A claim ends only after its block is stored, so looking in this order cannot miss the block.
ClaimBlock::Reply BlockService::Claim(const Handle& file, uint32_t block_id) {
  const uint64_t number = claims_.Claim(claimant_, file, block_id);
  if (!disks_.Find(*file, block_id, /*refreshes=*/false))
    return {number != 0 ? ClaimOutcome::kMissing : ClaimOutcome::kInOtherProcess, number};
  claims_.End(number);
  return {ClaimOutcome::kCached, 0};
}

Result<StoreFills::Reply> BlockService::Answer(const StoreFills& request) {
  const absl::Cleanup end_claims = [&] {
    for (const StoreFills::Fill& fill : request.fills) claims_.End(fill.claim_number);
  };
  if (request.queue == BlockQueue::kTtl) return InvalidArgument("only a TTL leads to that queue");
  const Result<std::vector<NewBlock>> blocks =
      request.draft_number != 0 ? StoreInDraft(request) : StoreInFile(request);
  RETURN_IF_ERROR(blocks);
  StoreFills::Reply reply{{}, 0, disks_.disks().NextSave()};
  for (const NewBlock& block : *blocks) reply.outcomes.push_back({block.outcome, block.written});
  return reply;
}

Result<std::vector<NewBlock>> BlockService::CheckedBlocks(const StoreFills& request,
                                                          uint64_t size_bytes) const {
  std::vector<NewBlock> blocks;
  for (const StoreFills::Fill& fill : request.fills) {
    if (fill.block_id >= CeilDiv(size_bytes, disks_.block_bytes()) ||
        fill.bytes.size() != BlockLength(size_bytes, disks_.block_bytes(), fill.block_id)) {
      return InvalidArgument("the file has no block ", fill.block_id, " of ", fill.bytes.size(),
                             " bytes");
    }
    blocks.push_back({fill.block_id, fill.bytes, fill.use_count, fill.age_seconds,
                      StatusCode::kCancelled, false, fill.was_fetched, fill.claim_number});
  }
  return blocks;
}

// A block whose claim is gone is stored only if the log shows that it is not stale. The file is
// opened first, so an invalidation that the log does not show yet still cancels the fill.
Result<std::vector<NewBlock>> BlockService::StoreInFile(const StoreFills& request) {
  Result<Handle> present = Open(request.file);
  RETURN_IF_ERROR(present);
  Result<std::vector<NewBlock>> blocks = CheckedBlocks(request, request.file.id.size_bytes);
  RETURN_IF_ERROR(blocks);
  const bool may_be_stale = invalidations_.MayCover(request.opened_at, request.file.id.name);
  const auto is_fresh = [&](const NewBlock& block) {
    const Handle claimed = claims_.FileOf(block.claim_number, block.id);
    return claimed ? claimed->identity() == (*present)->identity()
                   : !may_be_stale || !block.was_fetched;
  };
  for (std::span<NewBlock> rest = *blocks; !rest.empty();) {
    const auto count = static_cast<size_t>(std::ranges::find_if_not(rest, is_fresh) - rest.begin());
    Store(**present, request.queue, rest.first(count));
    rest = rest.subspan(std::max<size_t>(count, 1));
  }
  return blocks;
}

void BlockService::Store(const StoredFile& file, BlockQueue queue, std::span<NewBlock> blocks) {
  while (!blocks.empty()) {
    const std::optional<size_t> disk = disks_.DiskFor(file, blocks[0].id);
    size_t count = 1;
    while (count < blocks.size() && disks_.DiskFor(file, blocks[count].id) == disk) ++count;
    for (NewBlock& block : blocks.first(count))
      block.outcome = disk ? StatusCode::kIoError : StatusCode::kNoSpace;
    if (disk) disks_.Write(*disk, file, queue, blocks.first(count));
    blocks = blocks.subspan(count);
  }
}

// ---- Drafts

// The guest's first request about a draft opens it here.
Result<std::shared_ptr<BlockService::Draft>> BlockService::DraftOf(uint64_t number,
                                                                   const LabelledFile& file) {
  if (!LocalDisks::LabelsFit(file.labels())) return InvalidArgument("the labels are too long");
  {
    const MutexLock lock(mutex_);
    if (const auto found = drafts_.find(number); found != drafts_.end()) return found->second;
    if (drafts_.size() >= kMaxDraftsPerGuest)
      return Status(StatusCode::kBusy, "too many files are being written");
  }
  const auto draft = std::make_shared<Draft>();
  draft->file = disks_.OpenDraft(file.labels());
  const MutexLock lock(mutex_);
  return drafts_.try_emplace(number, draft).first->second;
}

Result<std::vector<NewBlock>> BlockService::StoreInDraft(const StoreFills& request) {
  const auto found = DraftOf(request.draft_number, request.file);
  RETURN_IF_ERROR(found);
  Draft& draft = **found;
  const MutexLock lock(draft.mutex);
  Result<std::vector<NewBlock>> blocks = CheckedBlocks(
      request, draft.size_bytes.value_or(uint64_t{UINT32_MAX - 1} * disks_.block_bytes()));
  RETURN_IF_ERROR(blocks);
  Store(*draft.file, request.queue, *blocks);
  for (const NewBlock& block : *blocks) {
    draft.end_bytes =
        std::max(draft.end_bytes, uint64_t{block.id} * disks_.block_bytes() + block.bytes.size());
  }
  return blocks;
}

Result<bool> BlockService::Answer(const NameDraft& request) {
  const FileId& id = request.file.id;
  RETURN_IF_ERROR(disks_.CheckCacheable(id, request.file.labels()));
  const auto found = DraftOf(request.draft_number, request.file);
  RETURN_IF_ERROR(found);
  Draft& draft = **found;
  const MutexLock lock(draft.mutex);
  if (draft.size_bytes) return true;
  if (draft.end_bytes > id.size_bytes) return InvalidArgument("the draft is longer than the file");
  if (invalidations_.MayCover(request.opened_at, id.name) ||
      !disks_.NameDraft(*draft.file, id, request.file.labels())) {
    return false;
  }
  draft.size_bytes = id.size_bytes;
  return true;
}

}  // namespace datacache::internal
