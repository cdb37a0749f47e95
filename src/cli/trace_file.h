#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "datacache/status.h"

namespace datacache::cli {

// The blocks that a trace asks for, as keys. It has one key on each line, or is CSV with a header
// that names the columns file, offset and length. Each line ends in \n.
Result<std::vector<uint64_t>> ParseTrace(std::string_view text, uint64_t block_bytes);

}  // namespace datacache::cli
