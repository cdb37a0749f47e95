#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace datacache::internal {

// Returns none unless the text is only decimal digits, and the number fits in the type.
template <typename Number>
std::optional<Number> ParseWholeNumber(std::string_view text) {
  Number number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || text.starts_with('-'))
    return std::nullopt;
  return number;
}

}  // namespace datacache::internal
