#pragma once

#include <memory>
#include <span>
#include <vector>

#include "adapters/http/credential_store.h"
#include "adapters/http/download.h"
#include "adapters/http/fork_check.h"
#include "adapters/http/session.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// The state that a client and its sources share: the options, the credentials, the space for
// downloads, and the idle sessions. Thread-safe. No lock is taken under its mutex.
class HttpEngine {
 public:
  static Result<std::shared_ptr<HttpEngine>> Create(HttpOptions options);
  explicit HttpEngine(HttpOptions options);
  ~HttpEngine();

  // Runs the exchanges on an idle or a new session. An error's message begins with `name`.
  Status Run(std::span<Exchange* const> exchanges, const std::string& name,
             const CallContext& context);

  const HttpOptions& options() const { return options_; }
  CredentialStore& credentials() { return credentials_; }
  std::shared_ptr<DownloadSpace> download_space() const;

 private:
  const HttpOptions options_;
  const ForkCheck fork_check_;  // a forked child must not use its parent's connections
  CredentialStore credentials_;
  const std::shared_ptr<DownloadSpace> download_space_;
  Mutex mutex_;
  std::vector<std::unique_ptr<Session>> idle_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
