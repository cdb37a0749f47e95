#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "base/sync/mutex.h"
#include "block/membership/shared_directory.h"
#include "block/protocol/messages.h"
#include "io/unix_socket.h"

namespace datacache::internal {

// A guest's connections to the owner of one term. A request has no time limit of its own: it waits
// until it is answered, the owner is gone, or Abort is called.
//
// Thread-safe, except that only one thread may Probe. Its lock is a leaf, and is not held while it
// waits for the owner.
class OwnerLink {
 public:
  OwnerLink(std::shared_ptr<SharedDirectory> home, uint32_t term, uint64_t guest_id,
            std::chrono::milliseconds silence_limit)
      : home_(std::move(home)), term_(term), guest_id_(guest_id), silence_limit_(silence_limit) {}
  ~OwnerLink();

  uint32_t term() const { return term_; }

  template <typename Kind>
  Response<Kind> Ask(const Kind& request) {
    constexpr bool kWaitsForDisk =
        std::is_same_v<Kind, StoreFills> || std::is_same_v<Kind, InvalidateAll> ||
        std::is_same_v<Kind, FlushDisks> || std::is_same_v<Kind, SetTableTtl> ||
        std::is_same_v<Kind, FollowSettings> || std::is_same_v<Kind, SurveyDisk>;
    return DecodeResponse<Kind>(Call(EncodeRequest({guest_id_, request}), kWaitsForDisk));
  }

  // Pings the owner, and waits for the answer while `is_wanted` says so.
  struct Finding {
    bool is_gone = false;  // it has ended, or has been silent for the limit
    Ping::Reply reply{};   // all false if there was none
  };
  Finding Probe(absl::FunctionRef<bool()> is_wanted);

  void Abort();  // the requests that are waiting get no response, and neither do later ones

 private:
  // Requests that wait for a disk have connections of their own, so that they never hold up a read.
  static constexpr size_t kQuickSlotCount = 3;
  static constexpr size_t kSlowSlotCount = 2;

  // The thread that has taken a slot may use its connection without the lock.
  struct Slot {
    std::optional<Connection> connection;
    bool is_served = false;  // the owner has answered on this connection
    bool is_taken = false;
    bool was_used = false;  // since the last probe
  };

  std::string Call(const std::string& message, bool waits_for_disk);
  Slot* Take(bool waits_for_disk);
  bool IsServed(const Connection& connection);
  void CloseIdleConnections();

  const std::shared_ptr<SharedDirectory> home_;
  const uint32_t term_;
  const uint64_t guest_id_;
  const std::chrono::milliseconds silence_limit_;
  std::optional<Connection> probe_connection_;
  bool is_ping_sent_ = false;  // on that connection, and not answered yet

  Mutex mutex_;
  CondVar slot_freed_;
  std::array<Slot, kQuickSlotCount + kSlowSlotCount> slots_ ABSL_GUARDED_BY(mutex_);
  SteadyTime connects_from_ ABSL_GUARDED_BY(mutex_){};
  bool is_aborted_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
