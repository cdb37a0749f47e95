#pragma once

#include <string>
#include <string_view>

#include "datacache/status.h"

namespace datacache::internal {

// Replaces each byte that is not part of valid UTF-8 with U+FFFD.
std::string ToValidUtf8(std::string_view text);

// Turns a text file, however an editor saved it, into UTF-8 with "\n" after each line. It converts
// UTF-16, and UTF-32 that has a byte-order mark. Other bytes stay as they are.
Result<std::string> DecodeTextFile(std::string_view bytes);

// Removes white space from both ends, including Unicode's invisible spaces.
std::string_view Trim(std::string_view text);

}  // namespace datacache::internal
