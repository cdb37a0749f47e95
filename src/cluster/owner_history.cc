#include "cluster/owner_history.h"

#include <algorithm>

#include "model/query_key_bytes.h"

namespace datacache {
namespace internal {

constexpr size_t kMaxPastEras = 16;

OwnerHistory::OwnerHistory(std::shared_ptr<const Clock> clock, std::chrono::seconds history_time)
    : clock_(std::move(clock)),
      state_(State{{{std::make_shared<MemberSet>(std::vector<Node>())}}, history_time}) {}

void OwnerHistory::SetMembers(std::vector<Node> valid_members) {
  auto members = std::make_shared<const MemberSet>(std::move(valid_members));
  const auto state = state_.Lock();
  Era& present = state->eras.front();
  if (present.members->PlacesLike(*members) || present.members->nodes().empty()) {
    present.members = std::move(members);
    return;
  }
  present.ended_at = clock_->Now();
  state->eras.insert(state->eras.begin(), {std::move(members)});
  ForgetOld(*state);
}

void OwnerHistory::SetHistoryTime(std::chrono::seconds history_time) {
  const auto state = state_.Lock();
  state->history_time = history_time;
  ForgetOld(*state);
}

void OwnerHistory::ForgetOld(State& state) const {
  const auto is_old = [&, now = clock_->Now()](const Era& era) {
    return std::chrono::duration_cast<std::chrono::seconds>(now - era.ended_at) >=
           state.history_time;
  };
  while (state.eras.size() > 1 + kMaxPastEras ||
         (state.eras.size() > 1 && is_old(state.eras.back())))
    state.eras.pop_back();
}

std::vector<OwnerHistory::Era> OwnerHistory::Eras() const {
  const auto state = state_.Lock();
  ForgetOld(*state);
  return state->eras;
}

std::optional<Node> OwnerHistory::OwnerOf(std::string_view key) const {
  const std::shared_ptr<const MemberSet> members = state_.Lock()->eras.front().members;
  const Node* const owner = members->OwnerOf(key);
  return owner != nullptr ? std::optional(*owner) : std::nullopt;
}

OwnerHistory::Owners OwnerHistory::OwnersOf(std::string_view key) const {
  const std::vector<Era> eras = Eras();
  const Node* const present = eras[0].members->OwnerOf(key);
  std::vector<Node> owners;
  for (size_t i = 1; i < eras.size(); ++i) {
    const Node* const owner = eras[i].members->OwnerOf(key);
    if (owner == nullptr || (present != nullptr && owner->id == present->id) ||
        std::ranges::count(owners, owner->id, &Node::id) > 0)
      continue;
    for (const Era& era : eras) {
      const std::span<const Node> nodes = era.members->nodes();
      const auto latest = std::ranges::find(nodes, owner->id, &Node::id);
      if (latest == nodes.end()) continue;
      owners.push_back(*latest);
      break;
    }
  }
  return {present != nullptr ? std::optional(*present) : std::nullopt, std::move(owners)};
}

std::vector<Node> OwnerHistory::KnownNodes() const {
  std::vector<Node> nodes;
  for (const Era& era : Eras())
    nodes.insert(nodes.end(), era.members->nodes().begin(), era.members->nodes().end());
  return nodes;
}

}  // namespace internal

Placement::Placement(std::chrono::seconds history_time)
    : impl_(std::make_shared<internal::OwnerHistory>(std::make_shared<internal::Clock>(),
                                                     history_time)) {}

Status Placement::SetMembers(std::vector<Node> members) {
  Status valid = internal::ValidateMembers(members);
  if (valid.ok()) impl_->SetMembers(std::move(members));
  return valid;
}

std::optional<Node> Placement::OwnerOfFile(std::string_view file_name) const {
  return impl_->OwnerOf(file_name);
}

std::optional<Node> Placement::OwnerOfQuery(const QueryKey& key) const {
  return impl_->OwnerOf(internal::BytesOf(key));
}

std::vector<Node> Placement::PreviousOwnersOfFile(std::string_view file_name) const {
  return impl_->OwnersOf(file_name).previous;
}

}  // namespace datacache
