// Reads the trace that `datacache replay` is given.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/status.h"

namespace datacache::cli {

struct Trace {
  std::vector<uint64_t> keys{};      // one for each request of a block, in order
  std::vector<std::string> notes{};  // one for each line that was left out, such as a total row
};

// The text has one key on each line, or is CSV with a header that names the columns file, offset
// and length. The CSV may be a spreadsheet's export, with a sep= line, a title and a total row.
Result<Trace> ParseTrace(std::string_view text, uint64_t block_bytes);

}  // namespace datacache::cli
