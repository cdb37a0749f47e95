#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/sync/gate.h"
#include "base/sync/mutex.h"
#include "cluster/owner_history.h"
#include "cluster/peer_link.h"
#include "datacache/options.h"
#include "model/peer_caller.h"

namespace datacache::internal {

Status Validate(const ClusterOptions& options);

// This node's view of the cluster: who the members are, which of them to ask, and the links to
// them. Open files and pending results keep it alive, so it can outlive the DataCache, which closes
// it.
//
// Thread-safe. Lock order: mutex_, then the OwnerHistory's or a PeerLink's mutex. The host's Peers
// are made, called and destroyed with no lock held.
class ClusterCore final : public PeerCaller {
 public:
  // The Allowance::timeout_factor for calls that return a listing or hotspots.
  static constexpr int kPatienceForLists = 30;

  ClusterCore(const ClusterOptions& options, std::shared_ptr<const Clock> clock);

  // Waits for the calls in flight, and destroys the Peers. Later calls fail.
  void Close();

  // takes only the options that can change while running
  void SetOptions(const ClusterOptions& options);
  ClusterOptions options() const;

  Status SetMembers(std::vector<Node> members);
  std::vector<Node> members() const;
  const std::shared_ptr<OwnerHistory>& placement() const { return placement_; }
  bool IsSelf(const Node& node) const { return node.id == node_id_; }

  // The nodes to ask for a file's blocks, in order.
  std::vector<Node> PeersFor(std::string_view file_name) const;

  std::optional<Node> RemoteOwnerOf(std::string_view query_key_bytes) const override;
  Status Call(const Node& node, const CallContext& context, Work work) override {
    return Call(node, context, {}, work);
  }

  struct Allowance {
    int timeout_factor = 1;  // multiplies the time-out, for calls that take longer than a read
    SteadyTime until = SteadyTime::max();  // a common end for calls that share a caller's time
  };
  Status Call(const Node& node, const CallContext& context, Allowance allowance, Work work);

  // Returns the midpoint of the caller's remaining time. Peers may use the first half, and the
  // second half is kept for the source.
  static SteadyTime EndOfPeersTime(const CallContext& context);

  PeerHealth::Outlook OutlookOf(const Node& node) const;
  std::vector<PeerStats> peer_stats() const;

 private:
  void UpdateSwitches() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::shared_ptr<PeerLink> LinkTo(const Node& node, std::shared_ptr<PeerLink>& replaced)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::string node_id_;
  const std::shared_ptr<const Clock> clock_;
  const std::shared_ptr<OwnerHistory> placement_;
  mutable Gate gate_;
  PeerConnector connect_;                    // used only with a pass of gate_; Close destroys it
  std::atomic<bool> shares_blocks_ = false;  // true only while there are members too
  std::atomic<bool> shares_results_ = false;

  mutable Mutex mutex_;
  ClusterOptions options_ ABSL_GUARDED_BY(mutex_);  // without `connect`
  bool can_connect_ ABSL_GUARDED_BY(mutex_);
  std::vector<Node> members_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, std::shared_ptr<PeerLink>> links_ ABSL_GUARDED_BY(mutex_);  // by node id
};

}  // namespace datacache::internal
