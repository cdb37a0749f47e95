#pragma once

#include <curl/curl.h>

#include <memory>
#include <random>
#include <span>

#include "adapters/http/credential_store.h"
#include "adapters/http/exchange.h"
#include "datacache/http.h"

namespace datacache::internal {

// A set of open connections, used by one call at a time.
class Session {
 public:
  Session(const HttpOptions& options, CredentialStore& credentials);

  // Runs the exchanges side by side until all are done, one fails, or `context` ends.
  Status Run(std::span<Exchange* const> exchanges, const CallContext& context);

 private:
  class Call;

  const HttpOptions& options_;
  CredentialStore& credentials_;
  std::unique_ptr<CURLM, CURLMcode (*)(CURLM*)> multi_;
  std::minstd_rand jitter_;
};

}  // namespace datacache::internal
