#pragma once

#include <memory>
#include <utility>

#include "base/sync/mutex.h"
#include "cluster/peer_health.h"
#include "datacache/cluster.h"
#include "datacache/options.h"

namespace datacache::internal {

// This node's link to one other node at one address: the connection, its health and its counters.
// Thread-safe. No lock is taken under its mutex, and the host's connector runs outside the mutex.
class PeerLink {
 public:
  // How a call ended.
  enum class Outcome {
    kAnswered,        // also with a refusal
    kAnsweredSlowly,  // it took over half of the time-out
    kAbandoned,       // the caller was cancelled or reached its deadline
    kCutShort,        // it used up the time that a hurried caller had, which is under the time-out
    kFailed,
  };

  // `stats` carries on the counters of the node's link at an earlier address.
  PeerLink(Node node, PeerStats stats) : node_(std::move(node)), stats_(std::move(stats)) {}

  // Returns kBusy while the node is backed off. After OK, make the call and then Record it.
  Status BeginCall(SteadyTime now);
  void Record(Outcome outcome, const Status& status, SteadyTime now);

  // Returns the connection, which `connect` makes when it is first needed.
  Result<std::shared_ptr<Peer>> Connection(const PeerConnector& connect);

  const Node& node() const { return node_; }
  PeerHealth::Outlook OutlookAt(SteadyTime now) const;
  PeerStats stats() const;

 private:
  const Node node_;
  mutable Mutex mutex_;
  std::shared_ptr<Peer> peer_ ABSL_GUARDED_BY(mutex_);
  PeerHealth health_ ABSL_GUARDED_BY(mutex_);
  PeerStats stats_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
