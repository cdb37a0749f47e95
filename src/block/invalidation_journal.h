#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "model/invalidation.h"

namespace datacache::internal {

// When this node last invalidated what, so that it takes no older bytes from a peer, which knows
// nothing of that. Where it is unsure, it errs on the late side, which costs only a fetch from the
// source. Times are Unix seconds. Not thread-safe.
class InvalidationJournal {
 public:
  // Returns what must be stored for this to hold after a crash, if what is stored does not cover
  // it. That is one time for everything, a little ahead, so that it is seldom written.
  std::optional<std::string> Record(const Invalidation& what, uint32_t now);

  // 0 if never. For a file whose table is not known, every table counts.
  uint32_t LastFor(std::string_view file_name, std::string_view table,
                   std::string_view partition) const;

  // The exact state as far as it fits, for a clean stop. None if it is empty.
  std::optional<std::string> Encode(uint64_t max_bytes);
  uint64_t encoded_bytes() const;  // if all of it fits

  // Returns what to store in place of all that was merged, in the short form of Record.
  std::string Merge(std::string_view encoded);

 private:
  std::string ShortForm() const;
  void KeepLatest(size_t count);

  uint32_t everything_at_ = 0;
  uint32_t any_table_at_ = 0;
  uint32_t anything_at_ = 0;
  absl::flat_hash_map<uint64_t, uint32_t> times_;  // by a hash of what was invalidated
  uint32_t stored_until_ = 0;
};

}  // namespace datacache::internal
