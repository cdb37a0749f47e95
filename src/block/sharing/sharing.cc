#include "block/sharing/sharing.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "base/return_if_error.h"
#include "block/membership/shared_settings.h"
#include "block/owner/claim_table.h"

namespace datacache::internal {
namespace {

constexpr std::chrono::milliseconds kReportPeriod{250};

// A message of fills has at most this many bytes, or one block if that is larger.
constexpr size_t kMaxFillMessageBytes = 4 * kMiB;

// A reader looks at another process's claim after pauses that grow to this.
constexpr std::chrono::microseconds kLongestClaimPause{4000};

LabelledFile Labelled(const FileId& id, const FileLabels& labels) {
  return {id, std::string(labels.table), std::string(labels.partition), labels.ttl_seconds,
          labels.only_if_unset};
}

}  // namespace

void SharedClaim::End() noexcept {
  if (sharing_->IsOwner()) {
    sharing_->role_.owner().claims().End(number_);
  } else {
    sharing_->reporter_.OnClaimEnded(number_);
  }
}

Sharing::Sharing(SharedStorage& storage, LocalDisks& disks, const Environment& environment,
                 Log& log, const ForkGuard& fork_guard)
    : membership_(storage.membership()),
      page_(membership_.page()),
      disks_(disks),
      environment_(environment),
      fork_guard_(fork_guard),
      role_(storage, disks, environment, log),
      reporter_(role_, disks.disks().size(), [this] { thread_.Wake(); }),
      reader_(role_, storage, reporter_, disks.disks()) {}

Status Sharing::Start() {
  followed_settings_ = EncodeSharedSettings(membership_.OptionsInForce());
  RETURN_IF_ERROR(role_.Start());
  return thread_.Start("datacache-share", kReportPeriod, [this] { Tend(); });
}

void Sharing::Close() {
  if (is_closed_.exchange(true)) return;
  thread_.Stop();
  if (!IsOwner()) reporter_.Send();
  if (!IsOwner() && role_.unsaved_fills().has_any()) static_cast<void>(role_.Ask(FlushDisks()));
  role_.Close();
}

// A process that changes the settings tells the owner, but it may be killed before it can.
void Sharing::Tend() {
  reporter_.Send();
  CatchUp();
  if (!IsOwner()) return;
  std::string settings = EncodeSharedSettings(membership_.OptionsInForce());
  if (settings != followed_settings_ && role_.Ask(FollowSettings()).ok())
    followed_settings_ = std::move(settings);
}

// ---- Files

std::shared_ptr<StoredFile> Sharing::Open(const FileId* id, const FileLabels& labels) {
  const bool was_owner = IsOwner();
  const FileLabels own = was_owner ? labels : FileLabels();
  std::shared_ptr<StoredFile> file =
      id != nullptr ? disks_.OpenFile(*id, own) : disks_.OpenDraft(own);
  if (was_owner && IsOwner()) return file;

  const uint64_t draft_number = id == nullptr ? ++draft_count_ : 0;
  std::function<void()> on_close;
  if (id == nullptr) on_close = [this, draft_number] { reporter_.OnDraftClosed(draft_number); };
  file->remote =
      std::make_shared<GuestFile>(Labelled(id != nullptr ? *id : FileId(), labels),
                                  page_.invalidation_count(), draft_number, std::move(on_close));
  // The file may be read only from memory, and the owner must still learn its labels.
  if (id != nullptr && (!labels.table.empty() || labels.ttl_seconds != 0))
    reporter_.OnLabelled(file->remote);
  return file;
}

bool Sharing::LooksCached(const StoredFile& file, uint32_t block_id) {
  return file.remote && reader_.LooksCached(*file.remote, block_id);
}

bool Sharing::Act(const StoredFile& file, uint32_t block_id, ActOnBlock::Action action) {
  if (!file.remote) return false;
  const Result<bool> found = role_.Ask(ActOnBlock{file.remote->Describe(), block_id, action});
  return found.ok() && *found;
}

// The owner chooses each block's real disk. This only spreads the fills over the fill threads.
std::optional<size_t> Sharing::DiskFor(const StoredFile& file, uint32_t block_id) const {
  if (!file.remote || is_closed_ || !(IsOwner() ? disks_.TakesFills() : role_.TakesFills()))
    return std::nullopt;
  return file.HashOf(block_id) % disks_.disks().size();
}

bool Sharing::NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels) {
  if (!draft.remote) return false;
  const Result<bool> named = role_.Ask(internal::NameDraft{
      Labelled(id, labels), draft.remote->draft_number(), draft.remote->opened_at()});
  return named.ok() && *named;
}

// ---- Fills

void Sharing::Write(size_t disk, const StoredFile& file, BlockQueue queue,
                    std::span<NewBlock> blocks) {
  const uint32_t term = page_.term();
  if (!IsRemote(file)) {
    disks_.Write(disk, file, queue, blocks);
    role_.unsaved_fills().OnStored(term, disks_.disks().NextSave());
    return;
  }
  const size_t max_count = std::max<size_t>(kMaxFillMessageBytes / disks_.block_bytes(), 1);
  while (file.remote && !blocks.empty()) {
    const size_t count = std::min(blocks.size(), max_count);
    SendFills(*file.remote, queue, blocks.first(count));
    blocks = blocks.subspan(count);
  }
}

void Sharing::SendFills(GuestFile& file, BlockQueue queue, std::span<NewBlock> blocks) {
  reporter_.Send();  // so that the blocks that this process has just hit are not the ones to go
  StoreFills request{file.Describe(), file.draft_number(), file.opened_at(), queue, {}};
  for (const NewBlock& block : blocks) {
    request.fills.push_back({block.id, block.bytes, block.use_count, block.age_seconds,
                             block.claim_number, block.was_fetched});
  }
  const Result<StoreFills::Reply> reply = role_.Ask(request);
  if (!reply.ok() || reply->outcomes.size() != blocks.size()) return;
  role_.unsaved_fills().OnStored(reply->term, reply->next_save);
  for (size_t i = 0; i < blocks.size(); ++i) {
    blocks[i].outcome = reply->outcomes[i].code;
    blocks[i].written = reply->outcomes[i].written;
  }
}

ClaimOutcome Sharing::Claim(const std::shared_ptr<const StoredFile>& file, uint32_t block_id,
                            SharedClaim& claim) {
  ClaimBlock::Reply reply{ClaimOutcome::kMissing, 0};
  if (IsRemote(*file)) {
    if (!file->remote) return reply.outcome;
    const auto asked = role_.Ask(ClaimBlock{file->remote->Describe(), block_id});
    if (asked.ok()) reply = *asked;
  } else if (role_.owner().has_guests()) {
    reply = role_.owner().own_service().Claim(file, block_id);
  } else if (disks_.Find(*file, block_id, /*refreshes=*/false)) {
    reply.outcome = ClaimOutcome::kCached;
  }
  claim = SharedClaim(*this, reply.claim_number);
  return reply.outcome;
}

bool Sharing::IsClaimedElsewhere(const StoredFile& file, uint32_t block_id) {
  if (IsRemote(file)) return Act(file, block_id, ActOnBlock::Action::kFindClaim);
  Owner& owner = role_.owner();
  return owner.claims().IsClaimedByOther(owner.own_service().claimant(), file, block_id);
}

Status Sharing::AwaitOtherProcesses(const StoredFile& file, std::span<const uint32_t> block_ids,
                                    const CallContext& context) {
  const SteadyTime limit = std::chrono::steady_clock::now() + ClaimTable::kLongestClaim;
  std::chrono::microseconds pause{125};
  for (const uint32_t block_id : block_ids) {
    while (std::chrono::steady_clock::now() < limit && IsClaimedElsewhere(file, block_id)) {
      RETURN_IF_ERROR(context.Check());
      pause = std::min(2 * pause, kLongestClaimPause);
      std::this_thread::sleep_for(pause);
    }
  }
  return {};
}

Status Sharing::Flush() {
  reporter_.Send();
  const uint64_t begun = role_.unsaved_fills().BeginFlush();
  RETURN_IF_ERROR(role_.Ask(FlushDisks(), Patience::kLong));
  if (!role_.unsaved_fills().EndFlush(begun)) return {};
  return {StatusCode::kIoError,
          "some fills may be lost, because the process that owned the cache was killed or stopped"};
}

// ---- Invalidations and options

Status Sharing::Invalidate(const InvalidateAll& request) {
  reporter_.Send();  // the owner must know the labels that this process has given
  const Result<Done> done = role_.Ask(request, Patience::kLong);
  CatchUp();
  if (!done.ok()) Apply(request.announcement);  // it holds in this process all the same
  return done.status();
}

// Several threads may do this at once, since each must not go on until it is done. To apply an
// invalidation twice costs only speed.
void Sharing::ApplyMissedInvalidations() {
  if (fork_guard_.InChild() || is_closed_) return;
  const uint32_t after = page_.applied_count();
  const uint32_t until = page_.invalidation_count();
  if (after == until) return;
  const Result<GetInvalidations::Reply> missed = role_.Ask(GetInvalidations{after, until});
  if (missed.ok()) {
    for (const Announcement& announcement : *missed) Apply(announcement);
  } else {
    Apply({Invalidation::Scope::kEverything, {}, {}, /*covers_all_caches=*/true});
  }
  page_.MarkApplied(after, until);
}

// A guest does not know the labels that other processes have given to its files. So for a table or
// a partition it drops all the files' bytes that it has in memory.
void Sharing::Apply(const Announcement& announcement) {
  const bool is_by_name = announcement.scope == Invalidation::Scope::kFile;
  if (role_.InvalidateUnlessOwner(is_by_name ? announcement.what() : Invalidation::Everything()))
    disks_.disks().Sweep();
  if (announcement.covers_all_caches && environment_.invalidate_other_caches)
    environment_.invalidate_other_caches(announcement.what());
}

BlockCacheOptions Sharing::WithSharedOptions(const BlockCacheOptions& options) {
  return WithSharedSettings(options, EncodeSharedSettings(membership_.OptionsInForce()),
                            Adopting::kOnlyLive);
}

// If no owner answers, the next one finds the settings in the control file.
Status Sharing::ChangeSharedOptions(const BlockCacheOptions& from, const BlockCacheOptions& to) {
  if (EncodeSharedSettings(from) == EncodeSharedSettings(to)) return {};
  RETURN_IF_ERROR(membership_.Publish(to));
  reporter_.Send();
  static_cast<void>(role_.Ask(FollowSettings(), Patience::kLong));
  return {};
}

}  // namespace datacache::internal
