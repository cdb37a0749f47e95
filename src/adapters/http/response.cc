#include "adapters/http/response.h"

#include <curl/curl.h>

#include "adapters/common/whole_number.h"
#include "adapters/http/url.h"

namespace datacache::internal {
namespace {

std::string_view Trim(std::string_view text) {
  const size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1);
}

}  // namespace

void Response::AddHeader(std::string_view line) {
  const size_t colon = line.find(':');
  if (colon == std::string_view::npos) return;
  const std::string name = ToLower(line.substr(0, colon));
  const std::string_view value = Trim(line.substr(colon + 1));
  if (name == "content-length") {
    content_length = ParseWholeNumber<uint64_t>(value);
  } else if (name == "content-range" && ToLower(value).starts_with("bytes ")) {
    const std::string_view range = Trim(value.substr(6));  // first-last/total, or */total
    range_first = ParseWholeNumber<uint64_t>(range.substr(0, range.find('-')));
    range_total = ParseWholeNumber<uint64_t>(range.substr(range.find('/') + 1));
  } else if (name == "etag" &&
             value.find_first_of(std::string_view("\0\r\n", 3)) == std::string::npos) {
    etag = value;
  } else if (name == "last-modified" && value.find('\r') == std::string::npos) {
    last_modified = value;
  } else if (name == "content-encoding" && ToLower(value) != "identity") {
    content_encoding = ToLower(value);
  } else if (name == "date") {
    date = value;
  } else if (name == "vary") {
    vary += ToLower(value) + ",";
  } else if (name == "retry-after") {
    retry_after_seconds = ParseWholeNumber<uint64_t>(value);
  }
}

std::optional<int64_t> ParseHttpDate(const std::string& text) {
  const time_t seconds = curl_getdate(text.c_str(), nullptr);
  if (seconds < 0) return std::nullopt;
  return seconds;
}

}  // namespace datacache::internal
