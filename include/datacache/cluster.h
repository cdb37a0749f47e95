// Several nodes, each with a DataCache. The host says who the members are; docs/clusters.md has the
// rest.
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
  std::string id{};       // decides what it owns, so keep it through restarts and moves
  std::string address{};  // for the transport
  uint32_t weight = 1;    // it owns in proportion; 0: nothing
  std::string group{};    // each group has every file placed on one of its own nodes

  bool operator==(const Node&) const = default;
};

// Which node owns a file or a query: the same on every node, and in every release, for the same ids
// and weights in any order. It pays no heed to groups. Thread-safe, and never blocks.
class Placement {
 public:
  // A membership is remembered for `history_time` after the next replaces it; the last 16 at most.
  explicit Placement(std::chrono::seconds history_time = std::chrono::hours(1));
  Placement(const Placement&) = delete;
  Placement& operator=(const Placement&) = delete;

  Status SetMembers(std::vector<Node> members);  // up to 100,000, with different ids

  // None while no member has a weight.
  std::optional<Node> OwnerOfFile(std::string_view file_name) const;
  std::optional<Node> OwnerOfQuery(const QueryKey& key) const;

  // The latest first, each once, and without the present one.
  std::vector<Node> PreviousOwnersOfFile(std::string_view file_name) const;

 private:
  friend struct internal::Access;
  explicit Placement(std::shared_ptr<internal::OwnerHistory> impl) : impl_(std::move(impl)) {}
  std::shared_ptr<internal::OwnerHistory> impl_;
};

// Adds up the lists of several nodes, which are of one level. The most read come first.
std::vector<Hotspot> MergeHotspots(std::span<const std::vector<Hotspot>> lists, size_t max_count);

struct GroupHotspots {
  std::vector<Hotspot> hotspots{};
  std::vector<std::string> missing_node_ids{};  // those that did not answer
};

struct PeerStats {
  std::string node_id{};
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

  // Of all groups, with or without this node. Call it on every node at each change; it does not
  // block. A node that is among the first members it is told of takes it that it has just joined
  // them.
  Status SetMembers(std::vector<Node> members);
  std::vector<Node> members() const;

  const Placement& placement() const;  // within this node's group; it lasts as long as the cache

  // For a transport's server. It answers from this node's caches alone, blocking on their disks,
  // and lasts as long as the cache.
  Peer& service();

  // Asks each node of the group, and blocks for that.
  Result<GroupHotspots> HotspotsOf(std::string_view group, const HotspotQuery& query = {},
                                   const CallContext& context = {});

  ClusterStats stats() const;

 private:
  friend struct internal::Access;
  explicit Cluster(std::unique_ptr<internal::ClusterParts> impl);
  std::unique_ptr<internal::ClusterParts> impl_;
};

}  // namespace datacache
