#include "adapters/http/response.h"

#include <curl/curl.h>

#include "adapters/common/text.h"
#include "adapters/common/whole_number.h"

namespace datacache::internal {

void Response::AddHeader(std::string_view line) {
  const size_t colon = line.find(':');
  if (colon == std::string_view::npos) return;
  const std::string name = ToLower(line.substr(0, colon));
  const std::string_view value = TrimSpace(line.substr(colon + 1));
  if (name == "content-length") {
    content_length = ParseWholeNumber<uint64_t>(value);
  } else if (name == "content-range" && ToLower(value).starts_with("bytes ")) {
    const std::string_view range = TrimSpace(value.substr(6));  // first-last/total, or */total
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
  } else if (name == "accept-ranges") {
    accepts_ranges = ToLower(value) == "bytes";
  } else if (name == "cache-control") {
    cache_control.append(value).append(",");
  } else if (name == "age") {
    age = value;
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
