#include "block/owner/owner.h"

#include <utility>
#include <variant>

#include "base/hash.h"

namespace datacache::internal {

Owner::Owner(LocalDisks& disks, ControlPage& page, const Environment& environment,
             std::function<BlockCacheOptions()> options_in_force)
    : disks_(disks),
      page_(page),
      clock_(*environment.clock),
      options_in_force_(std::move(options_in_force)),
      claims_(clock_, environment.silence_limit, Mix64(environment.seed + 3)),
      own_service_(disks, claims_, invalidations_) {
  gate_.CloseAndWait();
}

void Owner::BeginTerm(uint32_t term) {
  invalidations_.Restart(page_.invalidation_count());
  own_service_.seen_failed_flush_count = failed_flush_count_ = 0;
  term_ = term;
  gate_.Reopen();
}

void Owner::EndTerm() {
  gate_.CloseAndWait();
  term_ = 0;
  own_service_.Reset();
}

std::optional<std::string> Owner::Respond(Session& session, std::string_view message) {
  const std::optional<GuestRequest> decoded = DecodeRequest(message);
  if (!decoded) return std::nullopt;
  if (!session) session = SessionOf(decoded->guest_id);
  session->claimant().last_heard = clock_.Now();
  return std::visit(
      [&](const auto& request) { return EncodeResponse(RespondTo(*session, request)); },
      decoded->request);
}

// All the connections of a guest share one service, which ends with the last of them.
Owner::Session Owner::SessionOf(uint64_t guest_id) {
  const MutexLock lock(guests_mutex_);
  std::erase_if(guests_, [](const auto& guest) { return guest.second.expired(); });
  std::weak_ptr<BlockService>& known = guests_[guest_id];
  if (Session session = known.lock()) return session;
  auto service = std::make_unique<BlockService>(disks_, claims_, invalidations_);
  service->seen_failed_flush_count = failed_flush_count_.load();
  ++guest_count_;
  Session session(service.release(), [this](BlockService* ended) {
    delete ended;
    --guest_count_;
  });
  known = session;
  return session;
}

Response<Ping> Owner::RespondTo(BlockService& /*service*/, const Ping& /*request*/) {
  return Ping::Reply{IsInOffice(), disks_.TakesFills(), disks_.disks().last_save()};
}

Result<StoreFills::Reply> Owner::Handle(BlockService& service, const StoreFills& request) {
  Result<StoreFills::Reply> reply = service.Answer(request);
  if (reply.ok()) reply->term = term_;
  return reply;
}

// A disk reports a failed sync to only one flush, and each process must hear of it once.
Result<Done> Owner::Handle(BlockService& service, const FlushDisks& request) {
  Result<Done> flushed = Answer(disks_.disks(), request);
  const uint64_t failed_count = failed_flush_count_ += flushed.ok() ? 0U : 1U;
  if (service.seen_failed_flush_count.exchange(failed_count) >= failed_count || !flushed.ok())
    return flushed;
  return Status(StatusCode::kIoError, "some fills may not have reached the disks");
}

Status Owner::FlushForAll() {
  own_service_.seen_failed_flush_count = 0;
  return Handle(own_service_, FlushDisks()).status();
}

// If the count cannot be raised, the term has ended, and the answer does not count.
Result<Done> Owner::Handle(BlockService& /*service*/, const InvalidateAll& request) {
  Status recorded;
  {
    const MutexLock lock(change_mutex_);
    invalidations_.Add(page_.invalidation_count() + 1, request.announcement);
    recorded =
        disks_.disks().Invalidate(request.announcement.what(), request.mode, request.fences_peers);
    page_.CountInvalidation(term_);
  }
  disks_.disks().FreeInvalidated(request.announcement.scope);
  return DoneUnless(recorded);
}

Result<GetInvalidations::Reply> Owner::Handle(BlockService& /*service*/,
                                              const GetInvalidations& request) {
  if (auto found = invalidations_.Between(request.after, request.until)) return *std::move(found);
  return Status(StatusCode::kNotFound, "the owner does not know those invalidations");
}

Result<Done> Owner::Handle(BlockService& /*service*/, const FollowSettings& /*request*/) {
  const MutexLock lock(change_mutex_);
  disks_.disks().SetOptions(options_in_force_());
  return Done();
}

}  // namespace datacache::internal
