#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "base/os/clock.h"
#include "base/sync/mutex.h"
#include "cluster/member_set.h"

namespace datacache::internal {

// A Placement from the inside: the present membership and the recent ones. Thread-safe. No lock is
// taken under its mutex, and owners are computed outside it.
class OwnerHistory {
 public:
  OwnerHistory(std::shared_ptr<const Clock> clock, std::chrono::seconds history_time);

  void SetMembers(std::vector<Node> valid_members);
  void SetHistoryTime(std::chrono::seconds history_time);

  std::optional<Node> OwnerOf(std::string_view key) const;

  struct Owners {
    std::optional<Node> present;
    std::vector<Node> previous;  // the latest first, each once, and without the present one
  };
  Owners OwnersOf(std::string_view key) const;  // each with its latest address

  // Returns the nodes of the present membership and of the remembered ones.
  std::vector<Node> KnownNodes() const;

 private:
  // A period in which the membership did not change.
  struct Era {
    std::shared_ptr<const MemberSet> members;
    SteadyTime ended_at{};  // not set for the present era
  };

  void ForgetOld() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::vector<Era> Eras() const;

  const std::shared_ptr<const Clock> clock_;
  mutable Mutex mutex_;
  // The present era comes first. Lookups drop the eras that have grown too old.
  mutable std::vector<Era> eras_ ABSL_GUARDED_BY(mutex_);
  std::chrono::seconds history_time_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
