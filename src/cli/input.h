// How the commands read their files.
#pragma once

#include <cstdint>
#include <string>

#include "datacache/status.h"

namespace datacache::cli {

// Returns the text of a file, or of standard input if `path` is "-", as DecodeTextFile decodes it.
Result<std::string> ReadText(const std::string& path, uint64_t max_bytes);

}  // namespace datacache::cli
