// How check-config, warm and serve read their settings files, and open a cache with them.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "datacache/data_cache.h"
#include "settings/apply_settings.h"

namespace datacache::cli {

// Reads the files in order, so a later file overrides an earlier. Each note names its file.
Result<internal::LoadedSettings> LoadConfiguration(const std::vector<std::string>& files);

// What is probably a mistake in these settings, on this machine.
std::vector<std::string> WarningsOf(const internal::LoadedSettings& settings);

// Prints the notes and the warnings on standard error.
void PrintRemarks(const internal::LoadedSettings& settings);

// Opens a cache that logs to standard error. An error names the settings as they were typed.
Result<std::unique_ptr<DataCache>> OpenCache(const internal::LoadedSettings& settings);

}  // namespace datacache::cli
