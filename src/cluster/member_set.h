#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "datacache/cluster.h"

namespace datacache::internal {

Status ValidateMembers(std::span<const Node> members);

// One set of nodes, and which of them owns a key, by weighted rendezvous hashing: each node draws a
// number from the key and its id, and the best draw wins. So a join takes keys only for the new
// node, and a leave gives away only the old one's. All of it is integer arithmetic, fixed for every
// release; docs/clusters.md spells it out. It never changes.
class MemberSet {
 public:
  explicit MemberSet(std::vector<Node> valid_members);

  const Node* OwnerOf(std::string_view key) const;  // null if no node has a weight

  std::span<const Node> nodes() const { return nodes_; }
  bool PlacesLike(const MemberSet& other) const;

 private:
  struct Tier {
    uint32_t weight;
    size_t begin;
    size_t end;
  };

  std::vector<Node> nodes_;  // by weight, then id
  std::vector<uint64_t> id_hashes_;
  std::vector<Tier> tiers_;
};

}  // namespace datacache::internal
