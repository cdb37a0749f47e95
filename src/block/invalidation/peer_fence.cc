#include "block/invalidation/peer_fence.h"

#include <algorithm>
#include <utility>
#include "base/text.h"

namespace datacache::internal {

Status PeerFence::Record(const Invalidation& what) {
  {
    const MutexLock lock(mutex_);
    if (std::optional<std::string> to_store = journal_.Record(what, clock_.UnixSeconds())) {
      metadata_.Set(DocumentKind::kInvalidations, *std::move(to_store));
      is_saved_ = false;
    }
  }
  if (is_saved_) return {};
  const Status saved = metadata_.SaveToAny(0);
  is_saved_ = saved.ok();
  if (saved.ok()) return {};
  return {StatusCode::kIoError,
          Concat("the blocks are gone, but after a crash a peer could give them back: ",
                 saved.message())};
}

uint32_t PeerFence::LastInvalidationOf(std::string_view file_name, const FileLabels& labels) const {
  if (!has_read_a_disk_ && metadata_.file_limits()) return clock_.UnixSeconds();
  const MutexLock lock(mutex_);
  return journal_.LastFor(file_name, labels.table, labels.partition);
}

void PeerFence::Adopt(std::string_view stored, bool is_persistent) {
  const MutexLock lock(mutex_);
  if (!stored.empty()) metadata_.Set(DocumentKind::kInvalidations, journal_.Merge(stored));
  if (is_persistent) has_read_a_disk_ = true;
}

void PeerFence::PrepareToClose() {
  const uint64_t room = ReservedBytes();
  const MutexLock lock(mutex_);
  if (auto exact = journal_.Encode(room))
    metadata_.Set(DocumentKind::kInvalidations, *std::move(exact));
}

// The journal gets at most a quarter of the smallest metadata file, so that every disk can keep it.
uint64_t PeerFence::ReservedBytes() const {
  const auto limits = metadata_.file_limits();
  if (!limits) return 0;
  const uint64_t room = std::min(limits->smallest_bytes / 4, metadata_.RoomBesideTtls());
  const MutexLock lock(mutex_);
  return std::min(room, journal_.encoded_bytes());
}

}  // namespace datacache::internal
