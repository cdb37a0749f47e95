#pragma once

#include <memory>

#include "cluster/cluster_core.h"
#include "facade/peer_service.h"

namespace datacache::internal {

// The hidden state of the public class Cluster.
struct ClusterParts {
  ClusterParts(Caches& all_caches, std::shared_ptr<ClusterCore> cluster_core);

  Caches& caches;
  const std::shared_ptr<ClusterCore> core;
  const std::unique_ptr<Placement> placement;
  PeerService service;
};

}  // namespace datacache::internal
