#pragma once

#include <cstddef>
#include <string_view>

#include "base/text.h"
#include "base/unicode.h"

namespace datacache::internal {

// Calls `visit(line, number)` for each line of `text` that is neither blank nor a # comment. Lines
// are numbered from 1, and are not trimmed. It stops at the first error that `visit` returns, and
// puts the line's number before that message.
template <typename Visit>
Status ForEachLine(std::string_view text, const Visit& visit) {
  for (size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(line.size() < text.size() ? line.size() + 1 : line.size());
    if (const std::string_view trimmed = Trim(line); trimmed.empty() || trimmed[0] == '#') continue;
    if (const Status status = visit(line, number); !status.ok())
      return InvalidArgument("line ", number, ": ", status.message());
  }
  return {};
}

}  // namespace datacache::internal
