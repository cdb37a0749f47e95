#pragma once

#include <sys/types.h>

#include <memory>
#include <span>
#include <vector>

#include "adapters/http/credential_store.h"
#include "adapters/http/download.h"
#include "adapters/http/session.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// What a client and its sources share: the options, the credentials, the room for downloads, and
// the sessions that are not in use. Thread-safe.
class HttpEngine {
 public:
  static Result<std::shared_ptr<HttpEngine>> Create(HttpOptions options);
  explicit HttpEngine(HttpOptions options);
  ~HttpEngine();

  // An error is prefixed with `name`.
  Status Run(std::span<Exchange* const> exchanges, const std::string& name,
             const CallContext& context);

  const HttpOptions& options() const { return options_; }
  CredentialStore& credentials() { return credentials_; }
  std::shared_ptr<DownloadSpace> download_space() const;

 private:
  const HttpOptions options_;
  const pid_t pid_;  // a forked child must keep off its parent's connections
  CredentialStore credentials_;
  const std::shared_ptr<DownloadSpace> download_space_;
  Mutex mutex_;
  std::vector<std::unique_ptr<Session>> idle_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
