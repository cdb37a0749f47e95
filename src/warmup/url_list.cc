// Reads the list of files for a warm-up from a text that has one URL on each line.
#include <absl/strings/ascii.h>

#include <algorithm>

#include "base/return_if_error.h"
#include "base/text_lines.h"
#include "datacache/hotspots.h"

namespace datacache {
namespace {

using internal::InvalidArgument;

constexpr size_t kMaxUrlListBytes = 64 << 20;
constexpr std::string_view kSchemeEnd = "://";
constexpr std::string_view kCellSeparators = ",;\t";

// Removes what a spreadsheet adds when it exports a column: quotes, and empty cells to the right.
std::string_view WithoutCellMarks(std::string_view line) {
  line = internal::Trim(line);
  line = internal::Trim(line.substr(0, line.find_last_not_of(kCellSeparators) + 1));
  const bool is_quoted =
      line.size() >= 2 && (line[0] == '"' || line[0] == '\'') && line.back() == line[0];
  return is_quoted ? internal::Trim(line.substr(1, line.size() - 2)) : line;
}

// The errors do not repeat a URL, because a URL may hold a password or a signature.
Status CheckUrl(std::string_view url) {
  const size_t scheme_size = url.find(kSchemeEnd);
  if (scheme_size == std::string_view::npos) {
    return InvalidArgument("\"", internal::Excerpt(url),
                           "\" is not a URL; put a # before a title or a heading");
  }
  const auto fits_scheme = [](unsigned char c) {
    return absl::ascii_isalnum(c) || c == '+' || c == '-' || c == '.';
  };
  if (scheme_size == 0 || !std::ranges::all_of(url.substr(0, scheme_size), fits_scheme))
    return InvalidArgument("something stands before the URL; a line must hold one URL alone");
  // A query may hold another URL.
  const std::string_view before_query = url.substr(0, url.find('?'));
  if (before_query.find(kSchemeEnd, scheme_size + 1) != std::string_view::npos) {
    return InvalidArgument(
        "it has several URLs; put each on a line of its own (curl keeps line breaks only with "
        "--data-binary)");
  }
  if (url.find('\t') != std::string_view::npos)
    return InvalidArgument("it has a second column; a line must hold one URL alone");
  if (internal::ToValidUtf8(url) != url)
    return InvalidArgument("it is not UTF-8, so its characters are uncertain; save it as UTF-8");
  return {};
}

}  // namespace

Result<std::vector<FileSelection>> FileListFromText(std::string_view text) {
  if (text.size() > kMaxUrlListBytes)
    return InvalidArgument("the list has over ", kMaxUrlListBytes, " bytes; split it");
  const Result<std::string> decoded = internal::DecodeTextFile(text);
  RETURN_IF_ERROR(decoded);
  const std::string_view content = internal::Trim(*decoded);
  if (content.starts_with('{') || content.starts_with('[')) return HotListFromJson(text);

  std::vector<FileSelection> files;
  const auto add = [&files](std::string_view line, size_t /*number*/) {
    const std::string_view url = WithoutCellMarks(line);
    if (url.empty()) return Status();
    RETURN_IF_ERROR(CheckUrl(url));
    files.push_back({.file = {.name = std::string(url)}});
    return Status();
  };
  RETURN_IF_ERROR(internal::ForEachLine(*decoded, add));
  return files;
}

}  // namespace datacache
