#pragma once

#include <string>
#include <string_view>

#include "datacache/status.h"

namespace datacache::internal {

// With U+FFFD for each byte that is not part of valid UTF-8.
std::string ToValidUtf8(std::string_view text);

// A text file as editors save it, in UTF-8 with "\n" after each line. UTF-16, and UTF-32 with a
// byte-order mark, are converted; other bytes stay as they are.
Result<std::string> DecodeTextFile(std::string_view bytes);

// Without white space at its ends, Unicode's invisible kinds included.
std::string_view Trim(std::string_view text);

}  // namespace datacache::internal
