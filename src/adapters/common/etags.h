#pragma once

#include <array>
#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>

namespace datacache::internal {

// A weak ETag may stay the same when the bytes change (RFC 9110, 8.8.1).
inline bool IsStrongEtag(std::string_view etag) { return !etag.empty() && !etag.starts_with("W/"); }

// Whether the ETag changes with every change of the bytes, however soon that follows. nginx's ETag
// does not, because it is made of the size and the date in whole seconds.
inline bool EtagProvesVersion(std::string_view etag, int64_t mtime_seconds) {
  std::array<char, 20> digits{};
  char* const end = std::to_chars(digits.begin(), digits.end(), mtime_seconds, 16).ptr;
  const bool is_from_date =
      mtime_seconds != 0 && etag.starts_with('"' + std::string(digits.data(), end) + '-');
  return IsStrongEtag(etag) && !is_from_date;
}

}  // namespace datacache::internal
