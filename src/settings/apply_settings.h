// Turns assignments, from a file or from DataCache::Set, into checked Options.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/options.h"
#include "datacache/status.h"
#include "settings/settings_file.h"

namespace datacache::internal {

// What the settings files that were read so far come to.
struct LoadedSettings {
  Options options{};
  std::vector<Assignment> typed{};   // the lines that took effect, the latest file's last
  std::vector<std::string> notes{};  // one for each line that does not do what it seems to
};

// Applies the assignments to `base` and checks the result as a whole, so their order does not
// matter. An error names the assignments that caused it.
Result<Options> ApplySettings(const Options& base, std::vector<Assignment> assignments);

// Each of these applies one more settings file. After an error only `notes` has changed.
Status AddSettingsFile(const std::filesystem::path& file, LoadedSettings& settings);
Status AddSettingsText(std::string_view file_bytes, LoadedSettings& settings);

}  // namespace datacache::internal
