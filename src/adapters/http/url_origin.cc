// The one function of url.h that needs libcurl. DuckDB's loadable extension links the others.
#include <curl/curl.h>

#include <memory>
#include <new>

#include "adapters/common/text.h"
#include "adapters/http/url.h"

namespace datacache::internal {

Result<std::string> OriginOf(const std::string& url) {
  const std::unique_ptr<CURLU, void (*)(CURLU*)> parsed(curl_url(), curl_url_cleanup);
  if (!parsed) throw std::bad_alloc();
  const std::string scheme = ToLower(url.substr(0, url.find("://")));
  if (scheme != "http" && scheme != "https") {
    return Status(StatusCode::kInvalidArgument, "the URL does not begin with http:// or https://");
  }
  const CURLUcode code = url.find('\0') != std::string::npos
                             ? CURLUE_MALFORMED_INPUT
                             : curl_url_set(parsed.get(), CURLUPART_URL, url.c_str(), 0);
  if (code != CURLUE_OK) {
    return Status(StatusCode::kInvalidArgument,
                  std::string("the URL is malformed: ") + curl_url_strerror(code));
  }
  const auto part = [&](CURLUPart which) {
    char* text = nullptr;
    curl_url_get(parsed.get(), which, &text, CURLU_DEFAULT_PORT);
    const std::unique_ptr<char, void (*)(void*)> owner(text, curl_free);
    return ToLower(text != nullptr ? text : "");
  };
  return scheme + "://" + part(CURLUPART_HOST) + ":" + part(CURLUPART_PORT);
}

}  // namespace datacache::internal
