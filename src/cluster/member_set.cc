#include "cluster/member_set.h"

#include <algorithm>
#include <bit>
#include <tuple>

#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/hash_table.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxMembers = 100'000;
constexpr int kFractionBits = 40;

__extension__ using Wide = unsigned __int128;

// Returns -log2(draw / 2^64) in fixed point. Each squaring gives one bit of the fraction.
uint64_t DistanceOf(uint64_t draw) {
  const int zeros = std::countl_zero(draw | 1);
  uint64_t mantissa = (draw | 1) << zeros;  // 1 to 2, with 63 bits after the point
  uint64_t fraction = 0;
  for (int i = 0; i < kFractionBits; ++i) {
    const Wide square = Wide{mantissa} * mantissa;
    const auto bit = static_cast<uint64_t>(square >> 127);
    fraction = fraction << 1 | bit;
    mantissa = static_cast<uint64_t>(square >> (63 + bit));
  }
  return (static_cast<uint64_t>(zeros + 1) << kFractionBits) - fraction;
}

}  // namespace

Status ValidateMembers(std::span<const Node> members) {
  if (members.size() > kMaxMembers)
    return InvalidArgument("there are ", members.size(), " members; the most is ", kMaxMembers);
  HashSet<std::string_view> ids;
  for (const Node& node : members) {
    if (node.id.empty()) return InvalidArgument("a member has no id");
    if (!ids.insert(node.id).second)
      return InvalidArgument("two members have the id ", Excerpt(node.id));
  }
  return {};
}

MemberSet::MemberSet(std::vector<Node> valid_members) : nodes_(std::move(valid_members)) {
  std::ranges::sort(nodes_, {}, [](const Node& node) { return std::tie(node.weight, node.id); });
  for (size_t i = 0; i < nodes_.size(); ++i) {
    id_hashes_.push_back(Hash64(nodes_[i].id, 1));
    if (nodes_[i].weight == 0) continue;
    if (tiers_.empty() || tiers_.back().weight != nodes_[i].weight)
      tiers_.push_back({nodes_[i].weight, i, i});
    ++tiers_.back().end;
  }
}

// Among nodes of one weight the highest draw wins, so only each weight's winner needs a logarithm.
const Node* MemberSet::OwnerOf(std::string_view key) const {
  const uint64_t key_hash = Hash64(key, 0);
  const Node* owner = nullptr;
  uint64_t owner_distance = 0;
  for (const Tier& tier : tiers_) {
    size_t best = tier.begin;
    uint64_t best_draw = 0;
    for (size_t i = tier.begin; i < tier.end; ++i) {
      const uint64_t draw = Mix64(key_hash + id_hashes_[i]);
      if (draw > best_draw) best = i;
      best_draw = std::max(best_draw, draw);
    }
    const uint64_t distance = DistanceOf(best_draw);
    if (owner == nullptr || Wide{distance} * owner->weight < Wide{owner_distance} * tier.weight) {
      owner = &nodes_[best];
      owner_distance = distance;
    }
  }
  return owner;
}

bool MemberSet::PlacesLike(const MemberSet& other) const {
  return std::ranges::equal(nodes_, other.nodes_, [](const Node& a, const Node& b) {
    return a.id == b.id && a.weight == b.weight;
  });
}

}  // namespace datacache::internal
