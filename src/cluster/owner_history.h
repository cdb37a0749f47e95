#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "base/os/clock.h"
#include "base/sync/guarded.h"
#include "cluster/member_set.h"

namespace datacache::internal {

// A Placement from the inside: the present membership and the recent ones. Thread-safe; its lock is
// a leaf, and owners are worked out outside it.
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

  // Of the present and the remembered memberships.
  std::vector<Node> KnownNodes() const;

 private:
  struct Era {
    std::shared_ptr<const MemberSet> members;
    SteadyTime ended_at{};  // of all but the first
  };
  struct State {
    std::vector<Era> eras;  // the present first
    std::chrono::seconds history_time;
  };

  void ForgetOld(State& state) const;
  std::vector<Era> Eras() const;

  const std::shared_ptr<const Clock> clock_;
  Guarded<State> state_;
};

}  // namespace datacache::internal
