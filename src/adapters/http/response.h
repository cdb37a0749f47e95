#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace datacache::internal {

// The status and the headers that we use of one HTTP response.
struct Response {
  void AddHeader(std::string_view line);

  // Some servers send a range with status 200. IsPartial says that a response may be only part of
  // the object, and IsRange that it surely is.
  bool IsPartial() const { return status == 206 || range_first.has_value(); }
  bool IsRange() const { return status == 206 || (content_length && content_length < range_total); }

  // The size of the whole object, if this response gives it.
  std::optional<uint64_t> ObjectSize() const {
    return status == 200 && !IsPartial() ? content_length : range_total;
  }

  long status = 0;
  std::string url;  // the URL that answered, after redirects
  std::optional<uint64_t> content_length;
  std::optional<uint64_t> range_first;  // these two from Content-Range
  std::optional<uint64_t> range_total;
  std::string etag;
  std::string last_modified;
  std::string content_encoding;  // empty for identity
  std::string date;
  std::string vary;
  std::string cache_control;
  std::string age;
  bool accepts_ranges = false;
  std::optional<uint64_t> retry_after_seconds;
};

// Unix seconds, or none.
std::optional<int64_t> ParseHttpDate(const std::string& text);

}  // namespace datacache::internal
