// Finds our settings among the lines of a file that is mostly another product's, or a shell's.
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
  size_t line = 0;    // 0: not from a file

  std::string Describe() const;  // for an error
};

// `notes` gets the lines that are about a cache and are passed over.
Result<std::vector<Assignment>> ReadAssignments(std::string_view file_bytes,
                                                std::vector<std::string>& notes);

// For a value that is given by itself.
Result<Assignment> MakeAssignment(std::string_view name, std::string_view value);

}  // namespace datacache::internal
