#pragma once

#include <span>
#include <string_view>

#include "cluster/cluster_core.h"

namespace datacache::internal {

// Returns the members of a group, or kNotFound if it has none.
Result<std::vector<Node>> NodesOfGroup(const ClusterCore& cluster, std::string_view group);

// Asks each node of a group for its hotspots, and merges them. `own_service` answers for this node.
Result<GroupHotspots> AskGroup(ClusterCore& cluster, Peer& own_service, std::string_view group,
                               const HotspotQuery& query, const CallContext& context);

}  // namespace datacache::internal
