// Finds our settings in a file whose other lines belong to another product, or are shell commands.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/status.h"
#include "settings/settings_table.h"

namespace datacache::internal {

inline constexpr size_t kMaxSettingsFileBytes = 1 << 20;

struct Assignment {
  const SettingSpec* spec = nullptr;
  std::string name;   // as it was written
  std::string value;  // without quotes and comments, and with variables filled in
  size_t line = 0;    // 0 if the assignment is not from a file

  std::string Describe() const;  // "line 3: name = value", for an error
};

// Adds a note for each ignored line that seems to configure a cache.
Result<std::vector<Assignment>> ReadAssignments(std::string_view file_bytes,
                                                std::vector<std::string>& notes);

// For a name and a value that come from DataCache::Set. Quotes and variables are left as they are.
Result<Assignment> MakeAssignment(std::string_view name, std::string_view value);

}  // namespace datacache::internal
