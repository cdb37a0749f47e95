#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/os/fork_guard.h"
#include "base/os/threads.h"
#include "block/guest/guest_reader.h"
#include "block/role/role.h"
#include "block/sharing/shared_claim.h"
#include "datacache/call_context.h"
#include "model/invalidation_feed.h"

namespace datacache::internal {

// What a BlockStore does differently when processes share its directories. The owner reads and
// writes its own disks as it always does. A guest has an index without blocks, which still names
// its open files for the memory tier, and it sends everything but its hits to the owner.
//
// BlockStore explains the calls. Thread-safe, and has no lock of its own.
class Sharing final : public InvalidationFeed {
 public:
  // The references must outlive it.
  Sharing(SharedStorage& storage, LocalDisks& disks, const Environment& environment, Log& log,
          const ForkGuard& fork_guard);

  Status Start();
  void Close();  // also closes the disks

  bool IsOwner() const { return role_.IsOwner(); }

  // Whether the calls below must be used for this file, in place of those of LocalDisks. A file
  // that was opened as a guest goes on making requests, even once this process answers them.
  bool IsRemote(const StoredFile& file) const { return file.remote || !IsOwner(); }

  // A guest's index gets no labels, because they could be older than the stored ones by the time
  // that it takes over. `id` is null for a draft.
  std::shared_ptr<StoredFile> Open(const FileId* id, const FileLabels& labels);

  void Read(std::span<BlockSlice> slices) { reader_.Read(slices); }
  void NoteUse(const BlockSlice& slice) { reporter_.OnHit(slice); }
  bool LooksCached(const StoredFile& file, uint32_t block_id);
  bool Act(const StoredFile& file, uint32_t block_id, ActOnBlock::Action action);
  std::optional<size_t> DiskFor(const StoredFile& file, uint32_t block_id) const;
  bool NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels);

  // The rest is for the owner and for guests alike.

  void Write(size_t disk, const StoredFile& file, BlockQueue queue, std::span<NewBlock> blocks);
  ClaimOutcome Claim(const std::shared_ptr<const StoredFile>& file, uint32_t block_id,
                     SharedClaim& claim);
  Status AwaitOtherProcesses(const StoredFile& file, std::span<const uint32_t> block_ids,
                             const CallContext& context);

  Status Flush();
  Status Invalidate(const InvalidateAll& request);
  void CatchUp() override {
    if (page_.IsBehind()) ApplyMissedInvalidations();
  }

  // `options` with the shared live options as they are now.
  BlockCacheOptions WithSharedOptions(const BlockCacheOptions& options);
  Status ChangeSharedOptions(const BlockCacheOptions& from, const BlockCacheOptions& to);

  template <typename Kind>
  Result<typename Kind::Reply> Ask(const Kind& request, Patience patience) {
    if (std::is_same_v<Kind, GetDiskStats>) reporter_.Send();  // so that they count our reads
    return role_.Ask(request, patience);
  }

 private:
  friend class SharedClaim;

  void ApplyMissedInvalidations();
  void Apply(const Announcement& announcement);
  void SendFills(GuestFile& file, BlockQueue queue, std::span<NewBlock> blocks);
  bool IsClaimedElsewhere(const StoredFile& file, uint32_t block_id);
  void Tend();

  CacheMembership& membership_;
  ControlPage& page_;
  LocalDisks& disks_;
  const Environment& environment_;
  const ForkGuard& fork_guard_;
  Role role_;
  Reporter reporter_;
  GuestReader reader_;
  std::atomic<uint64_t> draft_count_ = 0;
  std::atomic<bool> is_closed_ = false;
  std::string followed_settings_;  // only Tend uses this
  PeriodicThread thread_;          // calls Tend
};

}  // namespace datacache::internal
