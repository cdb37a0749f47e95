// Invalidation epochs let the disks of a cache find out that one of them missed an invalidation,
// because it was failing or was not in the list of disks at the time.
//
// An epoch is a random number that stands for "all the invalidations so far". It is stored in two
// steps, as in a two-phase commit: first as prepared, on every disk that recorded those
// invalidations, and only then as committed. A disk is stale if another disk has committed an epoch
// that it never prepared. A crash between the two steps therefore makes no disk look stale.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace datacache::internal {

struct Epochs {
  // Older epochs are forgotten. A disk that was away for longer than that makes the other disks
  // look stale too, which is safe.
  static constexpr size_t kMaxPrepared = 480;

  bool HasPrepared(uint64_t epoch) const {
    return epoch == 0 || std::find(prepared.begin(), prepared.end(), epoch) != prepared.end();
  }

  // Whether the disk with these epochs missed an invalidation that `other` recorded.
  bool IsStaleBeside(const Epochs& other) const { return !HasPrepared(other.committed); }

  void Prepare(uint64_t epoch) {
    if (HasPrepared(epoch)) return;
    if (prepared.size() == kMaxPrepared) prepared.erase(prepared.begin());
    prepared.push_back(epoch);
  }

  // Combines two histories. If each missed an invalidation of the other, then no disk has recorded
  // them all, so `fresh_epoch`, which no disk has yet, becomes the committed one.
  void Merge(const Epochs& other, uint64_t fresh_epoch) {
    if (other.committed != 0 && other.HasPrepared(committed)) {
      committed = other.committed;
    } else if (IsStaleBeside(other)) {
      committed = fresh_epoch;
    }
    for (const uint64_t epoch : other.prepared) Prepare(epoch);
    Prepare(committed);
  }

  bool operator==(const Epochs&) const = default;

  std::vector<uint64_t> prepared;  // oldest first
  uint64_t committed = 0;          // 0 if there is none
};

}  // namespace datacache::internal
