// How the commands read their files.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::cli {

// Of a file, or of standard input for "-", decoded as DecodeTextFile does.
Result<std::string> ReadText(const std::string& path, uint64_t max_bytes);

// Calls `visit` with each line that is not empty or a # comment, trimmed, until it fails.
Status ForEachLine(std::string_view text,
                   const std::function<Status(std::string_view line)>& visit);

// The files one after another. `notes` gets what LoadOptions passed over.
Result<Options> LoadAll(const std::vector<std::string>& files, std::vector<std::string>& notes);

}  // namespace datacache::cli
