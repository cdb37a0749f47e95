// Lets several nodes, each with a DataCache, share what they have cached. The host says who the
// members are. See docs/clusters.md.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/hotspots.h"
#include "datacache/peer.h"
#include "datacache/query_result.h"
#include "datacache/status.h"

namespace datacache {
namespace internal {
struct Access;
struct ClusterParts;
class OwnerHistory;
}  // namespace internal

struct Node {
  std::string id{};       // decides what the node owns, so keep it through restarts and moves
  std::string address{};  // for the transport
  uint32_t weight = 1;    // its share of the files and queries; with 0 it owns nothing
  std::string group{};    // each group places every file on one of its own nodes

  bool operator==(const Node&) const = default;
};

// Says which node owns a file or a query. Given the same ids and weights, in any order, the answer
// is the same on every node and in every release. A Placement ignores Node::group. Thread-safe, and
// never waits for I/O.
class Placement {
 public:
  // A membership is remembered for `history_time` after it is replaced. At most the last 16 are
  // remembered.
  explicit Placement(std::chrono::seconds history_time = std::chrono::hours(1));
  Placement(const Placement&) = delete;
  Placement& operator=(const Placement&) = delete;

  Status SetMembers(std::vector<Node> members);  // up to 100,000, with different ids

  // These return none while no member has a weight above 0.
  std::optional<Node> OwnerOfFile(std::string_view file_name) const;
  std::optional<Node> OwnerOfQuery(const QueryKey& key) const;

  // Returns the file's earlier owners, the latest first. Each appears once, and the present owner
  // is left out.
  std::vector<Node> PreviousOwnersOfFile(std::string_view file_name) const;

 private:
  friend struct internal::Access;
  explicit Placement(std::shared_ptr<internal::OwnerHistory> impl) : impl_(std::move(impl)) {}
  std::shared_ptr<internal::OwnerHistory> impl_;
};

// Adds up the hotspots of several nodes, which must all be of the same HotspotLevel. The most read
// come first.
std::vector<Hotspot> MergeHotspots(std::span<const std::vector<Hotspot>> lists, size_t max_count);

struct GroupHotspots {
  std::vector<Hotspot> hotspots{};
  std::vector<std::string> missing_node_ids{};  // those that did not answer
};

struct PeerStats {
  std::string node_id{};
  // The node is backed off: after failures, it is not called except for an occasional retry.
  bool is_left_alone = false;
  std::string last_error{};
  uint64_t call_count = 0;
  uint64_t error_count = 0;
};

struct ClusterStats {
  std::vector<PeerStats> peers{};  // those that have been called
  uint64_t served_bytes = 0;       // to other nodes
};

// A DataCache's place among others, from DataCache::cluster(). Thread-safe.
class Cluster {
 public:
  ~Cluster();
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;

  // Sets the members of all groups; the list need not include this node. Call it on every node at
  // each change. It does not block. At the first call, the node assumes that it has just joined,
  // and that the other members were the membership before.
  Status SetMembers(std::vector<Node> members);
  std::vector<Node> members() const;

  const Placement& placement() const;  // within this node's group; it lasts as long as the cache

  // Returns the Peer that a transport's server should pass calls to. It answers from this node's
  // caches alone, blocks on their disks, and lasts as long as the cache.
  Peer& service();

  // Asks each node of the group for its hotspots, and adds them up. It blocks until they have
  // answered or timed out.
  Result<GroupHotspots> HotspotsOf(std::string_view group, const HotspotQuery& query = {},
                                   const CallContext& context = {});

  ClusterStats stats() const;

 private:
  friend struct internal::Access;
  explicit Cluster(std::unique_ptr<internal::ClusterParts> impl);
  std::unique_ptr<internal::ClusterParts> impl_;
};

}  // namespace datacache
