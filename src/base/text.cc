#include "base/text.h"

#include <cerrno>
#include <system_error>

#include "base/unicode.h"

namespace datacache::internal {
namespace {

StatusCode CodeOf(int error) {
  switch (error) {
    case ENOSPC:
    case EDQUOT:
      return StatusCode::kNoSpace;
    case EACCES:
    case EPERM:
      return StatusCode::kPermissionDenied;
    case ENOENT:
      return StatusCode::kNotFound;
    case ENOTDIR:
    case ENAMETOOLONG:
    case ELOOP:
      return StatusCode::kInvalidArgument;
    default:
      return StatusCode::kIoError;
  }
}

}  // namespace

std::string EscapeControls(std::string_view text) {
  static constexpr std::string_view kDigits = "0123456789abcdef";
  std::string escaped;
  escaped.reserve(text.size());
  for (const char c : text) {
    const auto code = static_cast<unsigned char>(c);
    if (code >= 0x20 && code != 0x7f) {
      escaped += c;
    } else {
      escaped.append("\\x").append(1, kDigits[code >> 4]).append(1, kDigits[code & 15]);
    }
  }
  return escaped;
}

std::string Excerpt(std::string_view text) {
  constexpr size_t kMaxBytes = 200;
  return EscapeControls(ToValidUtf8(text.substr(0, kMaxBytes))) +=
         text.size() > kMaxBytes ? "..." : "";
}

Status ErrnoStatus(int error, std::string_view what) {
  return {CodeOf(error), Concat(what, ": ", std::generic_category().message(error))};
}

}  // namespace datacache::internal
