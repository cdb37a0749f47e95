#include "adapters/http/engine.h"
#include "adapters/http/url_opening.h"
#include "base/return_if_error.h"
#include "datacache/http.h"

namespace datacache {

Result<HttpClient> HttpClient::Create(HttpOptions options) {
  auto engine = internal::HttpEngine::Create(std::move(options));
  RETURN_IF_ERROR(engine);
  return HttpClient(*std::move(engine));
}

std::string HttpClient::NameOf(std::string_view url) const {
  return internal::NameOfObject(engine_->options(), url);
}

Result<OpenedFile> HttpClient::Open(std::string_view url, const CallContext& context) const {
  return internal::UrlOpening::Run(engine_, url, nullptr, {}, context);
}

Result<OpenedFile> HttpClient::OpenCached(DataCache& cache, std::string_view url,
                                          const ReadOptions& options,
                                          const CallContext& context) const {
  return internal::UrlOpening::Run(engine_, url, &cache, options, context);
}

}  // namespace datacache
