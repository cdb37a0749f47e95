// Reads from other nodes' caches, checked and counted.
#pragma once

#include <span>

#include "datacache/cluster.h"
#include "scan/block_loader.h"

namespace datacache::internal {

// The nodes that this read asks, in order.
std::vector<Node> PeersOf(const ReadSetting& setting);

// Sets `hit` on the ranges that one of `peers` has. It never fails: what goes wrong is a miss, and
// leaves that range's buffer unspecified.
void ReadFromPeers(const ReadSetting& setting, std::span<const Node> peers,
                   std::span<PeerRead> reads);

}  // namespace datacache::internal
