#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>
#include "block/format/geometry.h"

namespace datacache::internal {

// A batch of changes to the catalog file. The cells in `erased` must be zeroed before the writes
// are made, because a write may reuse them.
struct CatalogChanges {
  struct Write {
    uint64_t offset;
    size_t size;
  };

  // Adds a write, and returns its bytes, which are zeros for the caller to fill in.
  std::span<std::byte> Add(uint64_t offset, size_t size) {
    if (writes.size() == writes.capacity()) writes.reserve(2 * writes.size() + 4);
    bytes.resize(bytes.size() + size);
    if (!writes.empty() && writes.back().offset + writes.back().size == offset) {
      writes.back().size += size;
    } else {
      writes.push_back({offset, size});
    }
    return std::span(bytes).last(size);
  }

  bool empty() const { return erased.empty() && writes.empty(); }

  std::vector<Extent> erased;
  std::vector<Write> writes;
  std::vector<std::byte> bytes;  // of all the writes, one after another
};

}  // namespace datacache::internal
