#pragma once

#include <map>
#include <string>

#include "adapters/duckdb/reads/remote_file.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// Chooses the HttpClient for a URL. That is the host's own client, unless a DuckDB secret matches
// the URL or DuckDB's http_proxy is set. Then it is a client that also has that token, those
// headers and that proxy. Thread-safe. Clients are made and destroyed outside its mutex.
class HttpClients {
 public:
  HttpClients(HttpOptions options, HttpClient plain)
      : options_(std::move(options)), plain_(std::move(plain)) {}

  Result<HttpClient> For(const std::string& url, OpenerPtr opener);

 private:
  const HttpOptions options_;
  const HttpClient plain_;
  Mutex mutex_;
  std::map<std::string, HttpClient> others_ ABSL_GUARDED_BY(mutex_);  // by what they add
};

}  // namespace datacache::internal
