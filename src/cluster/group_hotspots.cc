#include "cluster/group_hotspots.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "base/os/threads.h"
#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache {
namespace internal {

constexpr size_t kNodesAskedAtOnce = 16;

Result<std::vector<Node>> NodesOfGroup(const ClusterCore& cluster, std::string_view group) {
  std::vector<Node> nodes = cluster.members();
  std::erase_if(nodes, [group](const Node& node) { return node.group != group; });
  if (nodes.empty())
    return Status(StatusCode::kNotFound,
                  Concat("no member is in the group \"", Excerpt(group), "\""));
  return nodes;
}

Result<GroupHotspots> AskGroup(ClusterCore& cluster, Peer& own_service, std::string_view group,
                               const HotspotQuery& query, const CallContext& context) {
  const Result<std::vector<Node>> nodes = NodesOfGroup(cluster, group);
  RETURN_IF_ERROR(nodes);
  // A hotspot that ranks second on every node can rank first in the sum, so ask each node for more
  // than the caller wants.
  const HotspotQuery wider{query.level, query.period,
                           std::clamp<size_t>(query.max_count, 64, 2500) * 4};
  std::vector<std::vector<Hotspot>> lists(nodes->size());
  std::vector<Status> outcomes(nodes->size());
  ForEachInParallel("datacache-ask", nodes->size(), kNodesAskedAtOnce, [&](size_t i) {
    const auto ask = [&](Peer& peer, const CallContext& bounded) {
      Result<std::vector<Hotspot>> list = peer.Hotspots(wider, bounded);
      RETURN_IF_ERROR(list);
      lists[i] = *std::move(list);
      return Status();
    };
    const Node& node = (*nodes)[i];
    outcomes[i] = cluster.IsSelf(node)
                      ? ask(own_service, context)
                      : cluster.Call(node, context, {ClusterCore::kPatienceForLists}, ask);
  });
  RETURN_IF_ERROR(context.Check());
  GroupHotspots merged{MergeHotspots(lists, query.max_count)};
  for (size_t i = 0; i < nodes->size(); ++i) {
    if (!outcomes[i].ok()) merged.missing_node_ids.push_back((*nodes)[i].id);
  }
  return merged;
}

}  // namespace internal

// Files are matched by name, whatever labels each node has for them.
std::vector<Hotspot> MergeHotspots(std::span<const std::vector<Hotspot>> lists, size_t max_count) {
  std::map<std::tuple<std::string, std::string, std::string>, Hotspot> sums;
  for (const std::vector<Hotspot>& list : lists) {
    for (const Hotspot& one : list) {
      const bool is_file = !one.file.name.empty();
      const auto [found, is_new] = sums.try_emplace(
          {is_file ? "" : one.table, is_file ? "" : one.partition, one.file.name}, one);
      if (is_new) continue;
      Hotspot& sum = found->second;
      sum.read_bytes += one.read_bytes;
      sum.read_count += one.read_count;
      sum.cached_bytes += one.cached_bytes;
      if (one.file.mtime_ns > sum.file.mtime_ns) sum.file = one.file;
    }
  }
  std::vector<Hotspot> merged;
  merged.reserve(sums.size());
  for (auto& [key, sum] : sums) merged.push_back(std::move(sum));
  std::ranges::stable_sort(merged, std::greater(), &Hotspot::read_bytes);
  merged.resize(std::min(merged.size(), max_count));
  return merged;
}

}  // namespace datacache
