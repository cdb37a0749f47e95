#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "policy/simulated_cache.h"
#include "scan/pass_tracker.h"
#include "scan/read_ahead.h"

namespace datacache::cli {

using BlockRequest = internal::SimulatedCache::Request;

// The weight of a full block. The last block of a file can weigh less.
inline constexpr uint16_t kBlockWeight = 64;

struct SplitOptions {
  uint64_t block_bytes = 0;
  uint64_t read_ahead_bytes = 0;
};

struct TracedRange {
  uint64_t file_hash = 0;
  uint64_t file_bytes = UINT64_MAX;  // if it is not known
  uint64_t offset = 0;
  uint64_t length = 0;
};

// Turns reads of byte ranges into the requests for blocks that a CachedFile would make. A trace
// does not say when files are opened, so each stays open until another takes its slot.
class RangeSplitter {
 public:
  explicit RangeSplitter(SplitOptions options) : options_(options), files_(kOpenFiles) {}

  void Split(const TracedRange& read, std::vector<BlockRequest>& requests);

 private:
  static constexpr size_t kOpenFiles = 4096;

  struct OpenFile {
    uint64_t hash = 0;
    internal::ReadAhead read_ahead;
    internal::PassTracker passes{UINT64_MAX};
  };

  OpenFile& Open(uint64_t file_hash);
  BlockRequest RequestFor(const TracedRange& read, uint64_t block_id) const;

  const SplitOptions options_;
  std::vector<std::optional<OpenFile>> files_;
};

}  // namespace datacache::cli
