#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "datacache/cluster.h"

namespace datacache::internal {

Status ValidateMembers(std::span<const Node> members);

// An immutable set of nodes, which says who owns a key by weighted rendezvous hashing: each node
// draws a number from the key and its id, and the best draw wins. So when a node joins, keys move
// only to that node, and when a node leaves, only its keys move. The arithmetic is all in integers,
// and must be the same in every release. docs/clusters.md gives the formula.
class MemberSet {
 public:
  explicit MemberSet(std::vector<Node> valid_members);

  const Node* OwnerOf(std::string_view key) const;  // null if no node has a weight

  std::span<const Node> nodes() const { return nodes_; }
  // Whether both sets have the same ids and weights, and so give every key the same owner.
  bool PlacesLike(const MemberSet& other) const;

 private:
  // A range of nodes_ that have the same weight.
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
