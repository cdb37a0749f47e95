#pragma once

#include <cstdint>

#include "base/arithmetic.h"
#include "base/hash.h"
#include "datacache/peer.h"

namespace datacache::internal {

// The checksum of bytes that a peer sends. It also fails for the bytes of another file, version or
// offset. It must be the same in every release.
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
