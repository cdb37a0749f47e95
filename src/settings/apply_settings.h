#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "datacache/options.h"
#include "datacache/status.h"
#include "settings/settings_file.h"

namespace datacache::internal {

// `base` with the assignments, whose order does not matter, and checked as a whole. An error names
// those that caused it.
Result<Options> ApplySettings(const Options& base, std::vector<Assignment> assignments);

// LoadOptions, once the file is read.
Result<Options> ParseSettings(std::string_view file_bytes, const Options& base,
                              std::vector<std::string>& notes);

}  // namespace datacache::internal
