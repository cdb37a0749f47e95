#pragma once

#include <cstdint>

#include "base/arithmetic.h"
#include "base/hash.h"
#include "datacache/peer.h"

namespace datacache::internal {

// Proves bytes that came from a peer: it fails for those of another file, version or offset too. It
// is the same in every release.
class ReadChecksum {
 public:
  explicit ReadChecksum(const FileId& file) : seed_(DigestOf(file)[0]) {}

  uint64_t Of(const PeerRead& read) const {
    return Hash64(read.out, Mix64(seed_ + read.offset) + read.age_seconds);
  }

 private:
  uint64_t seed_;
};

}  // namespace datacache::internal
