#include "base/unicode.h"

#include <iconv.h>

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <cstdint>

#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

using namespace std::string_view_literals;

// Returns the length of the character at the start of `text`, or 0 if it is not valid UTF-8.
size_t Utf8Length(std::string_view text) {
  const auto byte = [text](size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned lead = byte(0);
  if (lead < 0x80) return 1;
  const size_t length = lead >= 0xF0 ? 4 : (lead >= 0xE0 ? 3 : 2);
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return 0;
  uint32_t code = lead & (0x7FU >> length);
  for (size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
    code = code << 6 | (byte(i) & 0x3FU);
  }
  constexpr uint32_t kLeast[] = {0, 0, 0x80, 0x800, 0x10000};
  return code >= kLeast[length] && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length
                                                                                        : 0;
}

// Returns the name of the UTF-16 or UTF-32 encoding that `bytes` are in, or null for any other
// encoding. Without a byte-order mark, the zero byte of the first ASCII character shows UTF-16.
const char* WideEncodingOf(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 2 || (bytes[0] == '\0') == (bytes[1] == '\0')) return nullptr;
  return bytes[0] == '\0' ? "UTF-16BE" : "UTF-16LE";
}

Result<std::string> ConvertToUtf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return InvalidArgument("it is in ", encoding,
                           ", which this system cannot convert; save it as UTF-8");
  }
  const absl::Cleanup close = [converter] { iconv_close(converter); };
  std::string text(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  if (in_left > 0) {
    return InvalidArgument("it begins as ", encoding, ", but byte ", bytes.size() - in_left,
                           " is not valid in that; save it as UTF-8");
  }
  text.resize(text.size() - out_left);
  return text;
}

}  // namespace

std::string ToValidUtf8(std::string_view text) {
  std::string valid;
  while (!text.empty()) {
    const size_t length = Utf8Length(text);
    valid += length > 0 ? text.substr(0, length) : "\uFFFD";
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return valid;
}

Result<std::string> DecodeTextFile(std::string_view bytes) {
  const char* const encoding = WideEncodingOf(bytes);
  Result<std::string> decoded =
      encoding != nullptr ? ConvertToUtf8(std::string(bytes), encoding) : std::string(bytes);
  RETURN_IF_ERROR(decoded);
  std::string_view rest = *decoded;
  if (rest.find('\0') != std::string_view::npos)
    return InvalidArgument("it holds a NUL byte, so it is not text");
  if (rest.starts_with("\uFEFF")) rest.remove_prefix(3);
  if (rest.ends_with('\x1A')) rest.remove_suffix(1);  // the end of a file in DOS

  std::string text;
  for (size_t i = 0; i < rest.size(); ++i) {
    if (rest.substr(i, 2) != "\r\n") text += rest[i] == '\r' ? '\n' : rest[i];
  }
  if (!text.ends_with('\n')) text += '\n';
  return text;
}

std::string_view Trim(std::string_view text) {
  static constexpr std::string_view kSpaces[] = {
      " ", "\t", "\n", "\r", "\f", "\v", "\u00A0", "\u200B", "\u202F", "\u3000", "\uFEFF"};
  for (size_t before = SIZE_MAX; text.size() != before;) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

}  // namespace datacache::internal
