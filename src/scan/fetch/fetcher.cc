#include "scan/fetch/fetcher.h"

#include "base/return_if_error.h"

namespace datacache::internal {

Fetcher::Fetcher(BlockStore& store, ClusterCore& cluster, FillQueue& fills, ScanMetrics& metrics)
    : store_(store),
      fills_(fills),
      source_caller_(store.clock(), metrics, store.block_bytes()),
      peer_reader_(store, cluster, metrics) {}

Status Fetcher::FetchUnstored(const ReadContext& context, std::vector<ReadRequest> ranges) {
  if (const std::vector<Node> peers = peer_reader_.PeersOf(context); !peers.empty()) {
    std::vector<PeerRead> reads;
    reads.reserve(ranges.size());
    for (const ReadRequest& range : ranges) reads.push_back({range.offset, range.out});
    peer_reader_.Read(context, peers, reads, [] {});
    ranges.clear();
    for (const PeerRead& read : reads) {
      if (!read.hit) ranges.push_back({read.offset, read.out});
    }
  }
  RETURN_IF_ERROR(context.call.Check());
  const uint64_t count_before = context.counters.source_read_count;
  Status fetched = source_caller_.FetchRanges(context, ranges);
  context.counters.skipped_fill_count += context.counters.source_read_count - count_before;
  return fetched;
}

}  // namespace datacache::internal
