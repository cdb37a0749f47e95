// Options under the names that operators of StarRocks and Doris know; docs/settings.md lists them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache {

// Reads a settings file of up to 1 MiB, such as a be.conf or fe.conf, and applies it to `base`. It
// blocks while it reads. Lines that are not our settings are ignored. For each ignored line that
// seems to configure a cache, a sentence is added to `notes`. An error names the line, the value
// and what would be right.
Result<Options> LoadOptions(const std::filesystem::path& file, const Options& base = {},
                            std::vector<std::string>* notes = nullptr);

struct Setting {
  std::string name{};
  std::vector<std::string> other_names{};
  std::string value{};   // as it would be written in a file
  bool is_live = false;  // DataCache::Set can change it
  std::string meaning{};
};

// Every setting, with the value that it has in these options.
std::vector<Setting> ListSettings(const Options& options);

// Parses a size such as "4096", "10G" or "1.5 TiB". Units are powers of 1024.
Result<uint64_t> ParseSize(std::string_view text);

}  // namespace datacache
