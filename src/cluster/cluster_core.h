#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/sync/gate.h"
#include "base/sync/mutex.h"
#include "cluster/owner_history.h"
#include "cluster/peer_health.h"
#include "datacache/options.h"
#include "model/peer_caller.h"

namespace datacache::internal {

Status Validate(const ClusterOptions& options);

// This node's view of the others: who they are, whom to ask, and the connections to them. Open
// files and pending results keep it alive, so it can outlast the DataCache, which closes it.
// Thread-safe. Its lock comes before the OwnerHistory's; the host's Peers are made, called and
// destroyed outside.
class ClusterCore final : public PeerCaller {
 public:
  static constexpr int kPatienceForLists = 30;

  ClusterCore(const ClusterOptions& options, std::shared_ptr<const Clock> clock);

  // Waits for the calls in flight and lets go of the Peers. Later calls fail.
  void Close();

  void SetOptions(const ClusterOptions& options);  // the live ones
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
    int patience = 1;  // times the time-out, for what takes a peer longer than a read
    SteadyTime until = SteadyTime::max();  // for calls that share a caller's time
  };
  Status Call(const Node& node, const CallContext& context, Allowance allowance, Work work);

  // When the peers' half of a caller's remaining time ends. The other half stays for the source.
  static SteadyTime EndOfPeersTime(const CallContext& context);

  PeerHealth::Outlook OutlookOf(const Node& node) const;
  std::vector<PeerStats> peer_stats() const;

 private:
  struct Link {
    const Node node;
    std::shared_ptr<Peer> peer{};  // null until it is first needed
    PeerHealth health{};
    PeerStats stats{};
  };

  void UpdateSwitches();
  std::shared_ptr<Link> LinkTo(const Node& node, std::shared_ptr<Link>& replaced);
  Status CallThrough(Link& link, const CallContext& context, Work work);

  const std::string node_id_;
  const std::shared_ptr<const Clock> clock_;
  const std::shared_ptr<OwnerHistory> placement_;
  Gate gate_;
  std::atomic<bool> shares_blocks_ = false;  // and has members
  std::atomic<bool> shares_results_ = false;

  mutable Mutex mutex_;
  ClusterOptions options_;  // `connect` is fixed, and used outside the lock
  std::vector<Node> members_;
  std::map<std::string, std::shared_ptr<Link>> links_;  // by node id
};

}  // namespace datacache::internal
