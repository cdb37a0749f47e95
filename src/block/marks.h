// How disks find out that one of them missed an invalidation, because it was failing or not listed.
//
// A mark is a random number that stands for "the invalidations up to here". It is first stored as
// seen on every disk that recorded them, and only then as required. A disk that has not seen what
// another requires has missed something. A crash between the two steps makes nobody stale.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace datacache::internal {

struct Marks {
  // A disk that is further behind than this makes the others look stale too, which is safe.
  static constexpr size_t kMaxSeen = 480;

  bool HasSeen(uint64_t mark) const {
    return mark == 0 || std::find(seen.begin(), seen.end(), mark) != seen.end();
  }

  bool MissedSomethingOf(const Marks& other) const { return !HasSeen(other.required); }

  void See(uint64_t mark) {
    if (HasSeen(mark)) return;
    if (seen.size() == kMaxSeen) seen.erase(seen.begin());
    seen.push_back(mark);
  }

  // Becomes the history of both. Where each missed something of the other, no disk anywhere has all
  // of it, so the `unused` mark is required.
  void Merge(const Marks& other, uint64_t unused) {
    if (other.required != 0 && other.HasSeen(required)) {
      required = other.required;
    } else if (MissedSomethingOf(other)) {
      required = unused;
    }
    for (const uint64_t mark : other.seen) See(mark);
    See(required);
  }

  bool operator==(const Marks&) const = default;

  std::vector<uint64_t> seen;  // oldest first
  uint64_t required = 0;       // 0: none
};

}  // namespace datacache::internal
