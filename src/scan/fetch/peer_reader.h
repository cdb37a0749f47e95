#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "cluster/cluster_core.h"
#include "scan/accounting/scan_metrics.h"
#include "scan/fetch/read_context.h"

namespace datacache::internal {

// Reads ranges of a file from other nodes' caches, and verifies and counts them. Thread-safe.
class PeerReader {
 public:
  // All three must outlive it.
  PeerReader(BlockStore& store, ClusterCore& cluster, ScanMetrics& metrics)
      : store_(store), cluster_(cluster), metrics_(metrics) {}

  // The nodes that this read should ask, in order. Mostly there are none.
  std::vector<Node> PeersOf(const ReadContext& context) const;

  // Sets `hit` on the ranges that one of `peers` has, and calls `on_answer` after each call that a
  // peer has answered. A peer's failure is a miss, and leaves the range's buffer unspecified.
  void Read(const ReadContext& context, std::span<const Node> peers, std::span<PeerRead> reads,
            absl::FunctionRef<void()> on_answer);

 private:
  std::optional<uint32_t> MaxAgeOf(const ReadContext& context) const;
  bool AskPeer(const ReadContext& context, const Node& node, uint32_t max_age, SteadyTime until,
               std::span<PeerRead* const> wanted);

  BlockStore& store_;
  ClusterCore& cluster_;
  ScanMetrics& metrics_;
};

}  // namespace datacache::internal
