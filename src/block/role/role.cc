#include "block/role/role.h"

#include <thread>
#include <utility>

#include "base/hash.h"
#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

constexpr int kWatchesPerSilenceLimit = 8;
constexpr int kSilenceLimitsOfLongPatience = 30;
constexpr std::chrono::milliseconds kPauseBetweenTries{2};

}  // namespace

Role::Role(SharedStorage& storage, LocalDisks& disks, const Environment& environment, Log& log)
    : storage_(storage),
      membership_(storage.membership()),
      page_(membership_.page()),
      disks_(disks.disks()),
      log_(log),
      silence_limit_(environment.silence_limit),
      guest_id_(RandomNonZero()),
      owner_(disks, page_, environment, [this] { return membership_.OptionsInForce(); }) {}

Status Role::Start() {
  RETURN_IF_ERROR(Watch());
  return thread_.Start("datacache-watch", silence_limit_ / kWatchesPerSilenceLimit,
                       [this] { static_cast<void>(Watch()); });  // the disks log their errors
}

// The guests are told that the owner is not ready, and so wait until it has saved and resigned.
void Role::Close() {
  is_closed_ = true;
  thread_.Stop();
  DropLink();
  if (term_ != 0 && term_ != page_.term()) StepDown();
  owner_.EndTerm();
  const bool has_saved = term_ != 0 && owner_.FlushForAll().ok();
  disks_.Close();
  if (has_saved) page_.Resign(term_);
  server_.reset();
  membership_.Leave();
}

// ---- The thread that watches

Status Role::Watch() {
  auto home = membership_.home();
  if (!home.ok() || (*home)->IsLost()) {
    if (home.ok()) log_.Post(LogLevel::kError, "the shared cache's control file was deleted");
    if (term_ != 0) StepDown();
    DropLink();
    membership_.Rejoin();
    home = membership_.home();
    if (!home.ok()) return {};
  }
  if (term_ != 0 && term_ == page_.term() && IsOwner()) {
    unsaved_fills_.OnSaved(term_, disks_.last_save());
    return {};
  }
  if (term_ != 0) {
    log_.Post(LogLevel::kWarning,
              Concat("another process has taken over the cache in ", (*home)->path().native(),
                     ", because this one was silent"));
    StepDown();
  }
  while (!is_closed_) {
    const uint32_t term = page_.term();
    if (term != 0 && !IsOwnerGone(*home, term)) {
      if (term == page_.term()) break;
      continue;
    }
    DropLink();
    const Result<bool> has_won = StandForElection(*home, term);
    if (!has_won.ok() && !std::exchange(has_logged_failure_, true))
      log_.Post(LogLevel::kError, Concat("cannot own the cache: ", has_won.status().message()));
    if (!has_won.ok()) break;
    if (!*has_won) continue;
    if (term != 0) (*home)->RemoveSocket(term);
    log_.Post(LogLevel::kInfo, Concat("this process owns the cache in ", (*home)->path().native()));
    return TakeOver();
  }
  return {};
}

bool Role::IsOwnerGone(const std::shared_ptr<SharedDirectory>& home, uint32_t term) {
  if (!watched_link_ || watched_link_->term() != term) {
    DropLink();
    watched_link_ = std::make_shared<OwnerLink>(home, term, guest_id_, silence_limit_);
  }
  const OwnerLink::Finding finding =
      watched_link_->Probe([&] { return term == page_.term() && !is_closed_; });
  if (!finding.reply.is_ready) return finding.is_gone;
  takes_fills_ = finding.reply.takes_fills;
  unsaved_fills_.OnSaved(term, finding.reply.last_save);
  const MutexLock lock(mutex_);
  if (std::exchange(ready_link_, watched_link_) != watched_link_) OnAnswered();
  return false;
}

// The socket answers pings from now on, so a long load does not look like silence.
Result<bool> Role::StandForElection(const std::shared_ptr<SharedDirectory>& home, uint32_t term) {
  const uint32_t own_term = static_cast<uint32_t>(RandomNonZero()) | 1;
  Result<std::unique_ptr<OwnerServer>> server = OwnerServer::Start(home, own_term, owner_);
  RETURN_IF_ERROR(server);
  if (!page_.Replace(term, own_term)) return false;
  term_ = own_term;
  server_ = *std::move(server);
  has_logged_failure_ = false;
  return true;
}

// An owner invalidates by label, so it must not keep in memory what it read without knowing the
// labels. If this throws, the next round steps down.
Status Role::TakeOver() {
  {
    const MutexLock lock(index_mutex_);
    disks_.files().Invalidate(Invalidation::Everything());
    loaded_term_ = term_;
  }
  storage_.SetTerm(term_);
  disks_.SetOptions(membership_.OptionsInForce());
  Status acquired = disks_.Acquire();
  owner_.BeginTerm(term_);
  disks_.files().AskReadersToReopen();
  OnAnswered();
  return acquired;
}

// Nothing is saved, so it does not resign, even if no other process has ended the term.
void Role::StepDown() {
  storage_.SetTerm(0);
  owner_.EndTerm();
  disks_.Release();
  server_.reset();
  page_.Replace(std::exchange(term_, 0), 0);
}

void Role::DropLink() {
  if (!watched_link_) return;
  watched_link_->Abort();
  const std::shared_ptr<OwnerLink> dropped = std::exchange(watched_link_, nullptr);
  const MutexLock lock(mutex_);
  ready_link_.reset();
}

// ---- Requests

bool Role::InvalidateUnlessOwner(const Invalidation& what) {
  const MutexLock lock(index_mutex_);
  if (loaded_term_ != 0 && loaded_term_ == page_.term()) return false;
  disks_.files().Invalidate(what);
  return true;
}

std::shared_ptr<OwnerLink> Role::PresentLink() const {
  const MutexLock lock(mutex_);
  return ready_link_ && ready_link_->term() == page_.term() ? ready_link_ : nullptr;
}

bool Role::HasRunOutOfPatience() const {
  const SteadyTime began = outage_began_;
  return began != kNoOutage && std::chrono::steady_clock::now() - began > silence_limit_;
}

// All brief requests share one wait for each outage, so a long outage does not slow every read.
Status Role::AwaitOwner(Patience patience, std::chrono::nanoseconds& waited) {
  if (is_closed_) return {StatusCode::kDisabled, "the cache is closed"};
  SteadyTime none = kNoOutage;
  outage_began_.compare_exchange_strong(none, std::chrono::steady_clock::now());
  RETURN_IF_ERROR(membership_.home());
  if (patience == Patience::kBrief ? HasRunOutOfPatience() || waited > silence_limit_
                                   : waited > silence_limit_ * kSilenceLimitsOfLongPatience) {
    return {StatusCode::kBusy, "the process that owns the shared cache is not ready"};
  }
  thread_.Wake();
  std::this_thread::sleep_for(kPauseBetweenTries);
  waited += kPauseBetweenTries;
  return {};
}

}  // namespace datacache::internal
