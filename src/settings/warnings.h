// Finds settings that are valid, but probably do not do what the operator meant.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "datacache/options.h"
#include "settings/settings_file.h"

namespace datacache::internal {

// What the configured sizes are compared with.
struct MachineSizes {
  struct Volume {
    uint64_t id = 0;
    uint64_t total_bytes = 0;
  };

  uint64_t memory_bytes = 0;  // that the process may use
  // The volume that has this directory, or would have it. None if that cannot be found out.
  std::function<std::optional<Volume>(const std::filesystem::path&)> volume_of;
};

MachineSizes SizesOfThisMachine();

// Returns a sentence for each of these: no disk is named; a size is 0, or more than the volume or
// the memory has; a setting in `typed` belongs to a feature that is off.
std::vector<std::string> WarningsAbout(const Options& options, std::span<const Assignment> typed,
                                       const MachineSizes& machine);

}  // namespace datacache::internal
