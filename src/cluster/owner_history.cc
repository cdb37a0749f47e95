#include "cluster/owner_history.h"

#include <algorithm>

#include "base/return_if_error.h"
#include "model/query_key_bytes.h"

namespace datacache {
namespace internal {

constexpr size_t kMaxPastEras = 16;

OwnerHistory::OwnerHistory(std::shared_ptr<const Clock> clock, std::chrono::seconds history_time)
    : clock_(std::move(clock)),
      eras_{Era{std::make_shared<MemberSet>(std::vector<Node>())}},
      history_time_(history_time) {}

void OwnerHistory::SetMembers(std::vector<Node> valid_members) {
  auto members = std::make_shared<const MemberSet>(std::move(valid_members));
  const MutexLock lock(mutex_);
  Era& present = eras_.front();
  if (present.members->PlacesLike(*members) || present.members->nodes().empty()) {
    present.members = std::move(members);
    return;
  }
  present.ended_at = clock_->Now();
  eras_.insert(eras_.begin(), {std::move(members)});
  ForgetOld();
}

void OwnerHistory::SetHistoryTime(std::chrono::seconds history_time) {
  const MutexLock lock(mutex_);
  history_time_ = history_time;
  ForgetOld();
}

void OwnerHistory::ForgetOld() const {
  const SteadyTime now = clock_->Now();
  while (eras_.size() > 1) {
    const auto age = std::chrono::duration_cast<std::chrono::seconds>(now - eras_.back().ended_at);
    if (eras_.size() <= 1 + kMaxPastEras && age < history_time_) return;
    eras_.pop_back();
  }
}

std::vector<OwnerHistory::Era> OwnerHistory::Eras() const {
  const MutexLock lock(mutex_);
  ForgetOld();
  return eras_;
}

std::optional<Node> OwnerHistory::OwnerOf(std::string_view key) const {
  MutexLock lock(mutex_);
  const std::shared_ptr<const MemberSet> members = eras_.front().members;
  lock.unlock();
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
  RETURN_IF_ERROR(internal::ValidateMembers(members));
  impl_->SetMembers(std::move(members));
  return {};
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
