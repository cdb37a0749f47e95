#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/hash_table.h"
#include "model/invalidation.h"

namespace datacache::internal {

// Remembers when this node last invalidated each file, table and partition. A peer knows nothing of
// those invalidations, so the node must not take bytes from it that are older. When the journal is
// unsure it gives a time that is too late, which costs only a fetch from the source. Times are Unix
// seconds. Not thread-safe.
class InvalidationJournal {
 public:
  // Records an invalidation. If the stored journal does not cover it, this returns the bytes to
  // store. They are the short form: one time for everything, set a minute ahead, so that the
  // journal is seldom written.
  std::optional<std::string> Record(const Invalidation& what, uint32_t now);

  // Returns 0 if the file was never invalidated. If its table is not known, an invalidation of any
  // table counts.
  uint32_t LastFor(std::string_view file_name, std::string_view table,
                   std::string_view partition) const;

  // The exact form, for a clean stop, with as many entries as fit. Returns nothing if the journal
  // is empty.
  std::optional<std::string> Encode(uint64_t max_bytes);
  uint64_t encoded_bytes() const;  // if all of it fits

  // Adds a disk's stored journal to this one, and returns the short form that covers both.
  std::string Merge(std::string_view encoded);

 private:
  std::string ShortForm() const;
  void KeepLatest(size_t count);

  uint32_t everything_at_ = 0;
  uint32_t any_table_at_ = 0;
  uint32_t anything_at_ = 0;
  HashMap<uint64_t, uint32_t> times_;  // by a hash of what was invalidated
  uint32_t stored_until_ = 0;
};

}  // namespace datacache::internal
