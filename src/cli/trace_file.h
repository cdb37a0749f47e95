// Reads the trace that `datacache replay` is given.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "cli/range_splitter.h"
#include "datacache/status.h"

namespace datacache::cli {

struct Trace {
  std::vector<BlockRequest> requests{};
  std::vector<std::string> notes{};  // on what was left out, such as a total row
};

// The text has one key on each line, or is CSV with a header that names the columns file, offset
// and length, and perhaps file_size. The CSV may be a spreadsheet's export, with a sep= line, a
// title and a total row.
Result<Trace> ParseTrace(std::string_view text, SplitOptions options);

}  // namespace datacache::cli
