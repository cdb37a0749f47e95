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

// Blocks to read a settings file of up to 1 MiB, such as a be.conf or fe.conf, on top of `base`.
// Lines that are not ours are passed over; `notes` gets a line for each that might be expected to
// have an effect. An error names the line, the value and what would be right.
Result<Options> LoadOptions(const std::filesystem::path& file, const Options& base = {},
                            std::vector<std::string>* notes = nullptr);

struct Setting {
  std::string name{};
  std::vector<std::string> other_names{};
  std::string value{};   // as it would be written
  bool is_live = false;  // DataCache::Set can change it
  std::string meaning{};
};

std::vector<Setting> ListSettings(const Options& options);

// Such as "4096", "10G" or "1.5 TiB". Units are powers of 1024.
Result<uint64_t> ParseSize(std::string_view text);

}  // namespace datacache
