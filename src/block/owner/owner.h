#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/sync/gate.h"
#include "base/sync/mutex.h"
#include "block/membership/control_page.h"
#include "block/owner/block_service.h"

namespace datacache::internal {

// Answers requests from this process's disks, during its terms as the owner of a shared cache. The
// requests come from guests, and from this process itself.
//
// Invariants:
// - An answer counts only if the term still lasted after the work was done. Otherwise the asker
//   repeats the request with the next owner.
// - An invalidation is in the log before it changes the disks, and is counted in the ControlPage
//   after that, but before it is answered.
//
// Thread-safe, except that BeginTerm and EndTerm must come one at a time. change_mutex_ is held
// across I/O, and comes before the DiskSet's locks.
class Owner {
 public:
  // What the owner remembers of one connection. It is null until the first request.
  using Session = std::shared_ptr<BlockService>;

  // The references must outlive it, and it must outlive the sessions.
  Owner(LocalDisks& disks, ControlPage& page, const Environment& environment,
        std::function<BlockCacheOptions()> options_in_force);

  void BeginTerm(uint32_t term);  // the disks must be acquired
  void EndTerm();                 // waits for the requests that are being answered

  // Fails if any flush has failed in this term, since the fills that it lost may be anyone's.
  Status FlushForAll();

  // Whether a term has begun, and no other process has ended it.
  bool IsInOffice() const {
    const uint32_t term = term_;
    return term != 0 && term == page_.term();
  }

  // Returns the response to a guest's message, or nothing if the message is malformed.
  std::optional<std::string> Respond(Session& session, std::string_view message);

  template <typename Kind>
  Response<Kind> RespondToSelf(const Kind& request) {
    return RespondTo(own_service_, request);
  }

  // The claims of this process's own readers.
  bool has_guests() const { return guest_count_ > 0; }
  BlockService& own_service() { return own_service_; }
  ClaimTable& claims() { return claims_; }

 private:
  template <typename Kind>
  Response<Kind> RespondTo(BlockService& service, const Kind& request) {
    const Gate::Pass pass(gate_);
    if (!pass || !IsInOffice()) return std::nullopt;
    Response<Kind> response = Handle(service, request);
    return IsInOffice() ? std::move(response) : std::nullopt;
  }
  Response<Ping> RespondTo(BlockService& service, const Ping& request);

  template <typename Kind>
  Result<typename Kind::Reply> Handle(BlockService& service, const Kind& request) {
    if constexpr (requires { service.Answer(request); }) {
      return service.Answer(request);
    } else {
      return Answer(disks_.disks(), request);
    }
  }
  Result<StoreFills::Reply> Handle(BlockService& service, const StoreFills& request);
  Result<Done> Handle(BlockService& service, const FlushDisks& request);
  Result<Done> Handle(BlockService& service, const InvalidateAll& request);
  Result<GetInvalidations::Reply> Handle(BlockService& service, const GetInvalidations& request);
  Result<Done> Handle(BlockService& service, const FollowSettings& request);
  Session SessionOf(uint64_t guest_id);

  LocalDisks& disks_;
  ControlPage& page_;
  const Clock& clock_;
  const std::function<BlockCacheOptions()> options_in_force_;
  std::atomic<uint32_t> term_ = 0;  // changes only while the gate is closed
  Gate gate_;
  std::atomic<uint64_t> failed_flush_count_ = 0;  // in this term
  Mutex change_mutex_;  // one invalidation, or one change of settings, at a time
  InvalidationLog invalidations_;
  ClaimTable claims_;
  BlockService own_service_;

  std::atomic<size_t> guest_count_ = 0;
  Mutex guests_mutex_;
  std::map<uint64_t, std::weak_ptr<BlockService>> guests_ ABSL_GUARDED_BY(guests_mutex_);
};

}  // namespace datacache::internal
