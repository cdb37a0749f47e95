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

// The other nodes that the request is to load from.
Result<std::vector<Node>> NodesToWarmFrom(const ClusterCore& cluster, const WarmUpRequest& request);

// Adds what those nodes hold of the request's table, the hottest files first, cut to whole blocks
// of our size. A node that fails does not keep the others out; the first error is returned.
Status ListPeerFiles(ClusterCore& cluster, const WarmUpRequest& request, uint32_t block_bytes,
                     const CallContext& context, std::vector<PeerFile>& files);

}  // namespace datacache::internal
