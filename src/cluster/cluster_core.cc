#include "cluster/cluster_core.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "base/exceptions.h"
#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

// So that a miss costs at most this many time-outs.
constexpr size_t kMaxPeersPerRead = 3;

// With less time than this, a healthy peer could seem to have failed.
constexpr std::chrono::milliseconds kShortestCall{25};

constexpr std::chrono::milliseconds kLongestPeerTimeout = std::chrono::hours(1);

std::chrono::seconds HistoryTimeOf(const ClusterOptions& options) {
  return options.remember_members ? options.history_time : std::chrono::seconds(0);
}

// The peer has answered, and works.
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
      options_(options) {}

void ClusterCore::Close() {
  gate_.CloseAndWait();
  decltype(links_) links;
  decltype(options_.connect) connect;
  const MutexLock lock(mutex_);
  links.swap(links_);
  connect.swap(options_.connect);
  UpdateSwitches();
}

void ClusterCore::UpdateSwitches() {
  const bool has_peers = options_.connect && !members_.empty();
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
  const MutexLock lock(mutex_);
  return options_;
}

Status ClusterCore::SetMembers(std::vector<Node> members) {
  RETURN_IF_ERROR(ValidateMembers(members));
  decltype(links_) unused_links;
  const MutexLock lock(mutex_);
  if (!options_.connect)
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

  absl::flat_hash_set<std::string> known;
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

// The present owner is asked too, for a host that runs a scan elsewhere.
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
  std::shared_ptr<Link> link;
  std::shared_ptr<Link> old_link;
  std::chrono::milliseconds timeout{};
  {
    const MutexLock lock(mutex_);
    link = LinkTo(node, old_link);
    timeout = options_.peer_timeout * allowance.patience;
    if (!link->health.MayCall(clock_->Now())) {
      return {StatusCode::kBusy,
              Concat("node ", node.id, " is left alone for now, after: ", link->stats.last_error)};
    }
  }

  const SteadyTime start = clock_->Now();
  const CallContext bounded{context.stop, now + std::min<SteadyTime::duration>(allowed, timeout)};
  Status status = WithoutException([&] { return CallThrough(*link, bounded, work); });
  const SteadyTime end = clock_->Now();
  const bool was_slow = 2 * (end - start) > timeout;

  const MutexLock lock(mutex_);
  ++link->stats.call_count;
  if (!status.ok() && !context.Check().ok() && !was_slow) return status;  // the caller gave up
  if (status.ok() || (IsRefusal(status.code()) && !was_slow)) {
    link->health.OnAnswer(was_slow, end);
    if (was_slow) link->stats.last_error = "it answers slowly";
    return status;
  }
  if (!was_slow && allowed < timeout && !bounded.Check().ok()) {
    link->health.OnAnswer(/*was_slow=*/true, end);  // one hurried caller proves little
  } else {
    link->health.OnFailure(end);
  }
  ++link->stats.error_count;
  link->stats.last_error = Excerpt(status.ToString());
  return {status.code(), Concat("node ", node.id, ": ", status.message())};
}

// Under mutex_. A caller's Node may be from before a change of address, so the members decide.
std::shared_ptr<ClusterCore::Link> ClusterCore::LinkTo(const Node& node,
                                                       std::shared_ptr<Link>& replaced) {
  std::shared_ptr<Link>& link = links_[node.id];
  if (link && link->node.address == node.address) return link;
  const auto member = std::ranges::find(members_, node.id, &Node::id);
  const Node& current = member != members_.end() ? *member : node;
  if (link && link->node.address == current.address) return link;
  replaced = std::exchange(link, std::make_shared<Link>(Link{current}));
  if (replaced) link->stats = replaced->stats;
  return link;
}

PeerHealth::Outlook ClusterCore::OutlookOf(const Node& node) const {
  const MutexLock lock(mutex_);
  const auto link = links_.find(node.id);
  return link != links_.end() ? link->second->health.OutlookAt(clock_->Now())
                              : PeerHealth::Outlook::kLost;
}

Status ClusterCore::CallThrough(Link& link, const CallContext& context, Work work) {
  MutexLock lock(mutex_);
  std::shared_ptr<Peer> peer = link.peer;
  lock.unlock();
  if (!peer) {
    const Result<std::shared_ptr<Peer>> connected = options_.connect(link.node);
    if (!connected.ok() || !*connected)
      return {StatusCode::kIoError, Concat("cannot connect: ", connected.status().message())};
    const MutexLock again(mutex_);
    if (!link.peer) link.peer = *connected;
    peer = link.peer;
  }
  return work(*peer, context);
}

std::vector<PeerStats> ClusterCore::peer_stats() const {
  const MutexLock lock(mutex_);
  std::vector<PeerStats> all;
  for (const auto& [id, link] : links_) {
    PeerStats& stats = all.emplace_back(link->stats);
    stats.node_id = id;
    stats.is_left_alone = link->health.is_left_alone();
  }
  return all;
}

}  // namespace datacache::internal
