#include "scan/fetch/peer_reader.h"

#include <algorithm>

#include "cluster/read_checksum.h"

namespace datacache::internal {
namespace {

// One call asks for this much. That arrives well within the time-out on a busy link, and keeps the
// transport's buffers small enough to be reused.
constexpr uint64_t kPeerBatchBytes = kMiB;

// A peer counts a block's age from when it was stored. Its fetch can have begun this much earlier.
constexpr uint32_t kLongestFillSeconds = 300;

}  // namespace

std::vector<Node> PeerReader::PeersOf(const ReadContext& context) const {
  return context.only_peer != nullptr ? std::vector{context.only_peer->node}
                                      : cluster_.PeersFor(context.id.name);
}

void PeerReader::Read(const ReadContext& context, std::span<const Node> peers,
                      std::span<PeerRead> reads, absl::FunctionRef<void()> on_answer) {
  const std::optional<uint32_t> max_age = MaxAgeOf(context);
  if (!max_age) return;
  const SteadyTime until = ClusterCore::EndOfPeersTime(context.call);
  std::vector<PeerRead*> batch;
  for (const Node& node : peers) {
    for (auto next = reads.begin(); next != reads.end();) {
      batch.clear();
      for (uint64_t bytes = 0; next != reads.end() && batch.size() < kMaxPeerReadCount; ++next) {
        if (next->hit) continue;
        bytes += next->out.size();
        if (bytes > kPeerBatchBytes && !batch.empty()) break;
        batch.push_back(&*next);
      }
      if (batch.empty() || !AskPeer(context, node, *max_age, until, batch)) break;
      on_answer();
    }
  }
}

// The greatest age, in seconds, at which a peer's bytes are sure to have been fetched after the
// file's last invalidation on this node. Returns nothing if that invalidation is too recent.
std::optional<uint32_t> PeerReader::MaxAgeOf(const ReadContext& context) const {
  const uint32_t invalidated_at = store_.LastInvalidationOf(context.id.name, context.labels);
  if (invalidated_at == 0) return UINT32_MAX;
  const int64_t age = int64_t{store_.clock().UnixSeconds()} - invalidated_at - kLongestFillSeconds;
  return age >= 0 ? std::optional(static_cast<uint32_t>(age)) : std::nullopt;
}

// Returns false if the call failed. If any range of an answer is damaged, none of it is used.
bool PeerReader::AskPeer(const ReadContext& context, const Node& node, uint32_t max_age,
                         SteadyTime until, std::span<PeerRead* const> wanted) {
  std::vector<PeerRead> reads;
  for (const PeerRead* const read : wanted) reads.push_back({read->offset, read->out});
  const ReadChecksum checksum(context.id);
  const Status status =
      cluster_.Call(node, context.call, {.until = until}, [&](Peer& peer, const CallContext& call) {
        const ScopedTimer timer(context.counters.peer_read_time);
        const auto start = std::chrono::steady_clock::now();
        Status read = peer.Read(context.id, max_age, reads, call);
        metrics_.OnPeerCall(std::chrono::steady_clock::now() - start);
        for (size_t i = 0; i < reads.size() && read.ok(); ++i) {
          // The host's Peer could have changed the question along with the answer.
          reads[i].offset = wanted[i]->offset;
          reads[i].out = wanted[i]->out;
          if (reads[i].hit && checksum.Of(reads[i]) != reads[i].checksum)
            read = {StatusCode::kIoError, "its bytes fail their checksum"};
        }
        return read;
      });
  if (!status.ok() && context.call.Check().ok()) {
    context.counters.peer_error_count += status.code() != StatusCode::kBusy ? 1U : 0U;
    if (context.only_peer != nullptr) context.only_peer->has_failed = true;
  }
  for (size_t i = 0; i < reads.size() && status.ok(); ++i) {
    if (!reads[i].hit || reads[i].age_seconds > max_age) continue;
    *wanted[i] = reads[i];
    context.counters.peer_read_bytes += reads[i].out.size();
    ++context.counters.peer_read_count;
  }
  return status.ok();
}

}  // namespace datacache::internal
