#include "cluster/cluster_core.h"

#include <algorithm>

#include "base/exceptions.h"
#include "base/hash_table.h"
#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

// A miss costs at most this many time-outs.
constexpr size_t kMaxPeersPerRead = 3;

// With less time than this, a healthy peer could seem to have failed.
constexpr std::chrono::milliseconds kShortestCall{25};

constexpr std::chrono::milliseconds kLongestPeerTimeout = std::chrono::hours(1);

std::chrono::seconds HistoryTimeOf(const ClusterOptions& options) {
  return options.remember_members ? options.history_time : std::chrono::seconds(0);
}

// Whether an error is a refusal, which shows that the peer works.
bool IsRefusal(StatusCode code) {
  return code == StatusCode::kUnsupported || code == StatusCode::kDisabled ||
         code == StatusCode::kTooLarge || code == StatusCode::kUnversioned ||
         code == StatusCode::kCancelled;
}

}  // namespace

Status Validate(const ClusterOptions& options) {
  if (options.connect && options.node_id.empty())
    return InvalidArgument("cluster.node_id is empty; a node with peers needs one");
  if (options.history_time.count() < 0) {
    return InvalidArgument("cluster.history_time is ", options.history_time.count(),
                           " seconds; it cannot be negative");
  }
  if (options.peer_timeout.count() < 1 || options.peer_timeout > kLongestPeerTimeout) {
    return InvalidArgument("cluster.peer_timeout is ", options.peer_timeout.count(),
                           " ms; it must be from 1 to ", kLongestPeerTimeout.count());
  }
  return {};
}

ClusterCore::ClusterCore(const ClusterOptions& options, std::shared_ptr<const Clock> clock)
    : node_id_(options.node_id),
      clock_(std::move(clock)),
      placement_(std::make_shared<OwnerHistory>(clock_, HistoryTimeOf(options))),
      connect_(options.connect),
      options_(options),
      can_connect_(options.connect != nullptr) {
  options_.connect = nullptr;
}

void ClusterCore::Close() {
  gate_.CloseAndWait();
  const PeerConnector connect = std::exchange(connect_, nullptr);
  decltype(links_) links;  // destroyed after the lock is released, and before the connector
  const MutexLock lock(mutex_);
  links.swap(links_);
  can_connect_ = false;
  UpdateSwitches();
}

void ClusterCore::UpdateSwitches() {
  const bool has_peers = can_connect_ && !members_.empty();
  shares_blocks_ = has_peers && options_.share_blocks;
  shares_results_ = has_peers && options_.share_results;
}

void ClusterCore::SetOptions(const ClusterOptions& options) {
  const MutexLock lock(mutex_);
  options_.share_blocks = options.share_blocks;
  options_.share_results = options.share_results;
  options_.remember_members = options.remember_members;
  options_.history_time = options.history_time;
  options_.peer_timeout = options.peer_timeout;
  placement_->SetHistoryTime(HistoryTimeOf(options_));
  UpdateSwitches();
}

ClusterOptions ClusterCore::options() const {
  MutexLock lock(mutex_);
  ClusterOptions options = options_;
  lock.unlock();
  if (const Gate::Pass pass(gate_); pass) options.connect = connect_;
  return options;
}

Status ClusterCore::SetMembers(std::vector<Node> members) {
  RETURN_IF_ERROR(ValidateMembers(members));
  decltype(links_) unused_links;
  const MutexLock lock(mutex_);
  if (!can_connect_)
    return InvalidArgument("members need the options cluster.node_id and cluster.connect");
  std::vector<Node> own_group;
  for (const Node& node : members) {
    if (IsSelf(node) && node.group != options_.group) {
      return InvalidArgument("this node is listed in the group \"", Excerpt(node.group),
                             "\", but cluster.group is \"", options_.group, "\"");
    }
    if (node.group == options_.group) own_group.push_back(node);
  }
  if (members_.empty()) {
    std::vector<Node> others = own_group;
    std::erase_if(others, [this](const Node& node) { return IsSelf(node); });
    placement_->SetMembers(std::move(others));
  }
  placement_->SetMembers(std::move(own_group));
  members_ = std::move(members);
  UpdateSwitches();

  HashSet<std::string> known;
  for (const Node& node : members_) known.insert(node.id);
  for (const Node& node : placement_->KnownNodes()) known.insert(node.id);
  for (auto it = links_.begin(); it != links_.end();) {
    const auto link = it++;
    if (!known.contains(link->first)) unused_links.insert(links_.extract(link));
  }
  return {};
}

std::vector<Node> ClusterCore::members() const {
  const MutexLock lock(mutex_);
  return members_;
}

// The present owner is asked too, because a host may run a scan on a node that does not own the
// file.
std::vector<Node> ClusterCore::PeersFor(std::string_view file_name) const {
  if (!shares_blocks_) return {};
  OwnerHistory::Owners owners = placement_->OwnersOf(file_name);
  std::vector<Node> peers = std::move(owners.previous);
  if (owners.present) peers.insert(peers.begin(), *std::move(owners.present));
  std::erase_if(peers, [this](const Node& node) { return IsSelf(node); });
  peers.resize(std::min(peers.size(), kMaxPeersPerRead));
  return peers;
}

std::optional<Node> ClusterCore::RemoteOwnerOf(std::string_view query_key_bytes) const {
  if (!shares_results_) return std::nullopt;
  std::optional<Node> owner = placement_->OwnerOf(query_key_bytes);
  return owner && !IsSelf(*owner) ? owner : std::nullopt;
}

SteadyTime ClusterCore::EndOfPeersTime(const CallContext& context) {
  if (!context.deadline) return SteadyTime::max();
  const SteadyTime now = std::chrono::steady_clock::now();
  return now + (std::max(*context.deadline, now) - now) / 2;
}

Status ClusterCore::Call(const Node& node, const CallContext& context, Allowance allowance,
                         Work work) {
  const Gate::Pass pass(gate_);
  if (!pass) return {StatusCode::kCancelled, "the cache is closed"};
  RETURN_IF_ERROR(context.Check());
  const SteadyTime now = std::chrono::steady_clock::now();
  const auto allowed = std::min(EndOfPeersTime(context), allowance.until) - now;
  if (allowed < kShortestCall) return {StatusCode::kBusy, "too little time is left to ask a peer"};
  std::shared_ptr<PeerLink> replaced_link;
  MutexLock lock(mutex_);
  const std::shared_ptr<PeerLink> link = LinkTo(node, replaced_link);
  const std::chrono::milliseconds timeout = options_.peer_timeout * allowance.timeout_factor;
  lock.unlock();

  const SteadyTime start = clock_->Now();
  RETURN_IF_ERROR(link->BeginCall(start));
  const CallContext bounded{context.stop, now + std::min<SteadyTime::duration>(allowed, timeout)};
  Status status = WithoutException([&] {
    const Result<std::shared_ptr<Peer>> peer = link->Connection(connect_);
    RETURN_IF_ERROR(peer);
    return work(**peer, bounded);
  });
  const SteadyTime end = clock_->Now();

  using Outcome = PeerLink::Outcome;
  Outcome outcome = Outcome::kFailed;
  if (2 * (end - start) > timeout) {
    outcome = status.ok() ? Outcome::kAnsweredSlowly : Outcome::kFailed;
  } else if (!status.ok() && !context.Check().ok()) {
    outcome = Outcome::kAbandoned;
  } else if (status.ok() || IsRefusal(status.code())) {
    outcome = Outcome::kAnswered;
  } else if (allowed < timeout && (end - start >= allowed || !bounded.Check().ok())) {
    outcome = Outcome::kCutShort;
  }
  link->Record(outcome, status, end);
  if (outcome != Outcome::kCutShort && outcome != Outcome::kFailed) return status;
  return {status.code(), Concat("node ", node.id, ": ", status.message())};
}

// The caller's Node may date from before a change of address, so the members decide which address
// is current. A link to an old address goes into `replaced`, to be destroyed outside the lock.
std::shared_ptr<PeerLink> ClusterCore::LinkTo(const Node& node,
                                              std::shared_ptr<PeerLink>& replaced) {
  std::shared_ptr<PeerLink>& link = links_[node.id];
  if (link && link->node().address == node.address) return link;
  const auto member = std::ranges::find(members_, node.id, &Node::id);
  const Node& current = member != members_.end() ? *member : node;
  if (link && link->node().address == current.address) return link;
  replaced =
      std::exchange(link, std::make_shared<PeerLink>(current, link ? link->stats() : PeerStats()));
  return link;
}

PeerHealth::Outlook ClusterCore::OutlookOf(const Node& node) const {
  const MutexLock lock(mutex_);
  const auto link = links_.find(node.id);
  return link != links_.end() ? link->second->OutlookAt(clock_->Now()) : PeerHealth::Outlook::kLost;
}

std::vector<PeerStats> ClusterCore::peer_stats() const {
  const MutexLock lock(mutex_);
  std::vector<PeerStats> all;
  all.reserve(links_.size());
  for (const auto& [id, link] : links_) all.push_back(link->stats());
  return all;
}

}  // namespace datacache::internal
