#pragma once

#include <cstdint>
#include <vector>

#include "cluster/cluster_core.h"
#include "datacache/warm_up.h"

namespace datacache::internal {

struct PeerFile {
  FileSelection selection;
  Node node;
};

// The members that the request's from_node or from_group names, without this node.
Result<std::vector<Node>> NodesToWarmFrom(const ClusterCore& cluster, const WarmUpRequest& request);

// Adds to `files` what those nodes hold of the request's table, with the most-read files first and
// the ranges cut to whole blocks of our size. If a node fails, the other nodes are still listed,
// and the first error is returned.
Status ListPeerFiles(ClusterCore& cluster, const WarmUpRequest& request, uint32_t block_bytes,
                     const CallContext& context, std::vector<PeerFile>& files);

}  // namespace datacache::internal
