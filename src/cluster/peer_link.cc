#include "cluster/peer_link.h"

#include "base/text.h"

namespace datacache::internal {

Status PeerLink::BeginCall(SteadyTime now) {
  const MutexLock lock(mutex_);
  if (health_.MayCall(now)) return {};
  return {StatusCode::kBusy,
          Concat("node ", node_.id, " is backed off for now, after: ", stats_.last_error)};
}

void PeerLink::Record(Outcome outcome, const Status& status, SteadyTime now) {
  const MutexLock lock(mutex_);
  ++stats_.call_count;
  if (outcome == Outcome::kAbandoned) return;
  if (outcome == Outcome::kFailed) {
    health_.OnFailure(now);
  } else {
    // A call that was cut short proves little about the node, so it counts only as a slow answer.
    health_.OnAnswer(/*was_slow=*/outcome != Outcome::kAnswered, now);
  }
  if (outcome == Outcome::kAnsweredSlowly) stats_.last_error = "it answers slowly";
  if (outcome == Outcome::kCutShort || outcome == Outcome::kFailed) {
    ++stats_.error_count;
    stats_.last_error = Excerpt(status.ToString());
  }
}

Result<std::shared_ptr<Peer>> PeerLink::Connection(const PeerConnector& connect) {
  {
    const MutexLock lock(mutex_);
    if (peer_) return peer_;
  }
  const Result<std::shared_ptr<Peer>> connected = connect(node_);
  if (!connected.ok() || !*connected)
    return Status(StatusCode::kIoError, Concat("cannot connect: ", connected.status().message()));
  const MutexLock lock(mutex_);
  if (!peer_) peer_ = *connected;  // unless another thread has connected meanwhile
  return peer_;
}

PeerHealth::Outlook PeerLink::OutlookAt(SteadyTime now) const {
  const MutexLock lock(mutex_);
  return health_.OutlookAt(now);
}

PeerStats PeerLink::stats() const {
  const MutexLock lock(mutex_);
  PeerStats stats = stats_;
  stats.node_id = node_.id;
  stats.is_left_alone = health_.is_backed_off();
  return stats;
}

}  // namespace datacache::internal
