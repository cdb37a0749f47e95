#pragma once

#include <atomic>
#include <cstdint>

#include "datacache/peer.h"

namespace datacache::internal {

struct Caches;

// Answers the requests of other nodes. It only looks into this node's caches: it never calls a
// Source or another peer, and it uses a file's name only as a key, never as a path. Thread-safe.
class PeerService final : public Peer {
 public:
  explicit PeerService(Caches& caches) : caches_(caches) {}

  Status Read(const FileId& file, uint32_t max_age_seconds, std::span<PeerRead> reads,
              const CallContext& context) override;
  Result<FileListing> ListFiles(const FileQuery& query, const CallContext& context) override;
  Result<std::vector<Hotspot>> Hotspots(const HotspotQuery& query,
                                        const CallContext& context) override;
  Result<PeerResults> FindResults(const PeerResultQuery& query,
                                  const CallContext& context) override;
  Status StoreResults(const std::string& key, const PeerResults& results,
                      const CallContext& context) override;

  uint64_t served_bytes() const { return served_bytes_; }

 private:
  Caches& caches_;
  std::atomic<uint64_t> served_bytes_ = 0;
};

}  // namespace datacache::internal
