#pragma once

#include <sys/types.h>

#include <deque>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "adapters/common/one_at_a_time.h"
#include "base/sync/mutex.h"
#include "datacache/http.h"

namespace datacache::internal {

using HeaderList = std::vector<std::pair<std::string, std::string>>;

// Whether a host may send these. Its errors never quote a value, which may be a secret.
Status ValidateHeaders(const HeaderList& headers);

// Gets a client's HttpCredentials from the host, and keeps them until a server rejects them.
// Thread-safe; each callback runs in one thread at a time.
class CredentialStore {
 public:
  using Grant = std::shared_ptr<const HeaderList>;

  static Status Validate(const std::vector<HttpCredentials>& credentials);
  explicit CredentialStore(const std::vector<HttpCredentials>& credentials);

  // The headers for that URL, or null. They are renewed if they are still those that were
  // `rejected`, so many requests that fail together renew them once.
  Result<Grant> For(const std::string& url, const CallContext& context,
                    const Grant& rejected = nullptr);

 private:
  struct Entry {
    explicit Entry(const HttpCredentials& given);

    const HttpCredentials& credentials;
    const std::string origin;
    const std::string path;
    OneAtATime renewals;
    Mutex mutex;
    Grant grant ABSL_GUARDED_BY(mutex);
  };

  Entry* EntryFor(const std::string& url);

  const pid_t pid_;
  std::deque<Entry> entries_;
};

}  // namespace datacache::internal
