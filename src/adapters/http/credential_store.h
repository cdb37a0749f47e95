#pragma once

#include <deque>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "adapters/common/one_at_a_time.h"
#include "adapters/http/fork_check.h"
#include "base/sync/mutex.h"
#include "datacache/http.h"

namespace datacache::internal {

using HeaderList = std::vector<std::pair<std::string, std::string>>;

// Checks that a host may send these headers. The errors never quote a value, which may be a secret.
Status ValidateHeaders(const HeaderList& headers);

// Gets a client's credential headers from the host, and keeps them until a server rejects them.
// Thread-safe. Each of the host's callbacks runs on one thread at a time, with no mutex held.
class CredentialStore {
 public:
  using Grant = std::shared_ptr<const HeaderList>;

  static Status Validate(const std::vector<HttpCredentials>& credentials);
  explicit CredentialStore(const std::vector<HttpCredentials>& credentials);

  // Returns the headers for a URL, or null if no credentials match it. It renews them only if they
  // are still the `rejected` ones, so many requests that fail together cause one renewal.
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

  const ForkCheck fork_check_;
  std::deque<Entry> entries_;
};

}  // namespace datacache::internal
