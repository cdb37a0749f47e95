#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>
#include "block/format/geometry.h"

namespace datacache::internal {

// Where the valid records of a catalog are. The records may still contradict each other.
struct CatalogScan {
  struct Found {
    uint64_t stamp;
    Extent cells;
  };

  std::span<const std::byte> cells;
  uint64_t salt = 0;
  uint64_t generation = 0;
  std::vector<Found> files{};     // those of this generation, the latest first
  std::vector<Found> blocks{};    // the most recently used first
  std::vector<Extent> nonzero{};  // all the cells that hold anything, valid or not
  uint64_t damaged_count = 0;     // runs of cells that hold no valid record
};

// `cells` may hold anything, and must outlive the result.
CatalogScan ScanCatalog(std::span<const std::byte> cells, uint64_t salt, uint64_t generation);

}  // namespace datacache::internal
