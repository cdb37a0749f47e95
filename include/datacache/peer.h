// The calls that one node makes of another. A transport implements Peer on the calling node, and
// carries each call, field by field, to the other node's Cluster::service(). datacache::grpc is
// such a transport.
//
// The caches at both ends make and verify the checksums, so a transport cannot damage bytes
// unnoticed. The checksums have no secret key, so keeping strangers out is the transport's job.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "datacache/block_cache.h"
#include "datacache/call_context.h"
#include "datacache/file_id.h"
#include "datacache/hotspots.h"
#include "datacache/result_cache.h"
#include "datacache/status.h"

namespace datacache {

// The limits of one Peer::Read. A larger read is refused.
inline constexpr size_t kMaxPeerReadCount = 1024;
inline constexpr size_t kMaxPeerReadBytes = 16 << 20;

struct PeerRead {
  uint64_t offset = 0;
  std::span<std::byte> out{};
  // The peer fills in the fields below, and `out`. A range hits whole or not at all.
  bool hit = false;
  uint32_t age_seconds = 0;  // since any node read these bytes from their source
  uint64_t checksum = 0;
};

struct PeerResultQuery {
  std::string key{};                                      // opaque
  std::optional<std::vector<Dependency>> dependencies{};  // unset: whatever is stored
  std::vector<Dependency> partitions{};                   // none: the whole result
};

// A whole result, or pieces of one query. Dependency::updated_at need not be carried.
struct PeerResults {
  struct Piece {
    std::optional<Dependency> partition{};  // none for a whole result
    std::shared_ptr<const QueryResult> result{};
    std::chrono::nanoseconds age{};  // since its query began
    uint64_t checksum = 0;
  };

  std::vector<Dependency> dependencies{};
  std::vector<PartitionSet> partition_sets{};
  std::vector<Piece> pieces{};
};

// The cache calls a Peer from many threads at once, and never under a lock. Each call must end by
// its context's deadline. A miss is not an error.
//
// After an error or an exception, the cache backs off from that node for a while. It does not back
// off after kUnsupported, or after the node refuses to store a result. Every call except Read
// returns kUnsupported by default.
class Peer {
 public:
  virtual ~Peer() = default;

  // Bytes that are older than `max_age_seconds` miss.
  virtual Status Read(const FileId& file, uint32_t max_age_seconds, std::span<PeerRead> reads,
                      const CallContext& context) = 0;

  virtual Result<FileListing> ListFiles(const FileQuery& query, const CallContext& context);
  virtual Result<std::vector<Hotspot>> Hotspots(const HotspotQuery& query,
                                                const CallContext& context);
  virtual Result<PeerResults> FindResults(const PeerResultQuery& query, const CallContext& context);
  virtual Status StoreResults(const std::string& key, const PeerResults& results,
                              const CallContext& context);
};

}  // namespace datacache
