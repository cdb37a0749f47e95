#pragma once

#include <map>
#include <string>

#include "adapters/duckdb/reads/remote_file.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// Chooses the HttpClient for a URL: the host's own, or one that also has the token, the headers and
// the proxy of the DuckDB secret that matches, or DuckDB's http_proxy. Thread-safe.
class HttpClients {
 public:
  HttpClients(HttpOptions options, HttpClient plain)
      : options_(std::move(options)), plain_(std::move(plain)) {}

  Result<HttpClient> For(const std::string& url, OpenerPtr opener);

 private:
  const HttpOptions options_;
  const HttpClient plain_;
  Mutex mutex_;
  std::map<std::string, HttpClient> others_
      ABSL_GUARDED_BY(mutex_);  // by all that they add to the options
};

}  // namespace datacache::internal
