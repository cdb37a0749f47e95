#pragma once

#include <array>
#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>

namespace datacache::internal {

// A weak tag allows other bytes (RFC 9110, 8.8.1).
inline bool IsStrongEtag(std::string_view etag) { return !etag.empty() && !etag.starts_with("W/"); }

// Whether other bytes would come with another tag, however soon they were written. nginx's tag is
// only the date, in whole seconds, and the size.
inline bool EtagProvesVersion(std::string_view etag, int64_t mtime_seconds) {
  std::array<char, 20> digits{};
  char* const end = std::to_chars(digits.begin(), digits.end(), mtime_seconds, 16).ptr;
  const bool is_from_date =
      mtime_seconds != 0 && etag.starts_with('"' + std::string(digits.data(), end) + '-');
  return IsStrongEtag(etag) && !is_from_date;
}

}  // namespace datacache::internal
