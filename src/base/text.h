// Helpers for writing error messages and log lines.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>

#include "datacache/status.h"

namespace datacache::internal {

// Joins texts and numbers. (absl::StrCat does not take std::string_view in every abseil build.)
template <typename... Parts>
std::string Concat(const Parts&... parts) {
  std::string text;
  const auto append = [&text]<typename Part>(const Part& part) {
    if constexpr (std::is_arithmetic_v<Part>) {
      text += std::to_string(part);
    } else {
      text += part;
    }
  };
  (append(parts), ...);
  return text;
}

template <typename... Parts>
Status InvalidArgument(const Parts&... parts) {
  return {StatusCode::kInvalidArgument, Concat(parts...)};
}

// Writes control characters as \xNN, so that the text stays on one line.
std::string EscapeControls(std::string_view text);

// Makes text from outside the library safe to quote in a message: one line of valid UTF-8, cut off
// if it is long.
std::string Excerpt(std::string_view text);

// Returns the error "<what>: <the system's words for the errno value>", with the StatusCode that
// fits that value.
Status ErrnoStatus(int error, std::string_view what);

}  // namespace datacache::internal
