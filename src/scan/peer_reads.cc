#include "scan/peer_reads.h"

#include <algorithm>

#include "cluster/read_checksum.h"

namespace datacache::internal {
namespace {

// It passes well within a time-out on a busy link, and its buffers are soon used again.
constexpr uint64_t kPeerBatchBytes = kMiB;

// A block's time is when it was stored, which can be this long after its fetch began.
constexpr uint32_t kLongestFillSeconds = 300;

// None if not even the newest bytes are sure to be from after an invalidation here.
std::optional<uint32_t> MaxAgeOf(const ReadSetting& setting) {
  BlockStore& store = *setting.core.blocks;
  const uint32_t invalidated_at = store.notes().LastInvalidationOf(setting.id.name, setting.labels);
  if (invalidated_at == 0) return UINT32_MAX;
  const int64_t age = int64_t{store.clock().UnixSeconds()} - invalidated_at - kLongestFillSeconds;
  return age >= 0 ? std::optional(static_cast<uint32_t>(age)) : std::nullopt;
}

// False if the node failed. Nothing of an answer is used if any of it is damaged.
bool AskPeer(const ReadSetting& setting, const Node& node, uint32_t max_age, SteadyTime until,
             std::span<PeerRead* const> wanted) {
  std::vector<PeerRead> reads;
  for (const PeerRead* const read : wanted) reads.push_back({read->offset, read->out});
  const ReadChecksum checksum(setting.id);
  const Status status = setting.core.cluster->Call(
      node, setting.context, {.until = until}, [&](Peer& peer, const CallContext& context) {
        const ScopedTimer timer(setting.counters.peer_read_time);
        Status read = setting.core.peer_read_latency.Time(
            [&] { return peer.Read(setting.id, max_age, reads, context); });
        for (size_t i = 0; i < reads.size() && read.ok(); ++i) {
          reads[i].offset = wanted[i]->offset;
          reads[i].out = wanted[i]->out;
          if (reads[i].hit && checksum.Of(reads[i]) != reads[i].checksum)
            read = {StatusCode::kIoError, "its bytes fail their checksum"};
        }
        return read;
      });
  if (!status.ok() && setting.context.Check().ok()) {
    setting.counters.peer_error_count += status.code() != StatusCode::kBusy ? 1U : 0U;
    if (setting.only_peer != nullptr) setting.only_peer->has_failed = true;
  }
  for (size_t i = 0; i < reads.size() && status.ok(); ++i) {
    if (!reads[i].hit || reads[i].age_seconds > max_age) continue;
    *wanted[i] = reads[i];
    setting.counters.peer_read_bytes += reads[i].out.size();
    ++setting.counters.peer_read_count;
  }
  return status.ok();
}

}  // namespace

std::vector<Node> PeersOf(const ReadSetting& setting) {
  return setting.only_peer != nullptr ? std::vector{setting.only_peer->node}
                                      : setting.core.cluster->PeersFor(setting.id.name);
}

void ReadFromPeers(const ReadSetting& setting, std::span<const Node> peers,
                   std::span<PeerRead> reads) {
  const std::optional<uint32_t> max_age = MaxAgeOf(setting);
  if (!max_age) return;
  const SteadyTime until = ClusterCore::EndOfPeersTime(setting.context);
  std::vector<PeerRead*> batch;
  for (const Node& node : peers) {
    bool works = true;
    for (auto next = reads.begin(); works && next != reads.end(); batch.clear()) {
      for (uint64_t bytes = 0; next != reads.end() && batch.size() < kMaxPeerReadCount; ++next) {
        if (next->hit) continue;
        bytes += next->out.size();
        if (bytes > kPeerBatchBytes && !batch.empty()) break;
        batch.push_back(&*next);
      }
      works = batch.empty() || AskPeer(setting, node, *max_age, until, batch);
    }
  }
}

}  // namespace datacache::internal
