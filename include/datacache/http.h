// datacache::http: a Source for http(s) URLs, on libcurl.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "datacache/call_context.h"
#include "datacache/file_id.h"
#include "datacache/source.h"
#include "datacache/status.h"
#include "datacache/warm_up.h"

namespace datacache {
namespace internal {
class HttpEngine;
}  // namespace internal

struct HttpOptions {
  // Sent to the URL's own origin, and not to another that it redirects to.
  std::vector<std::pair<std::string, std::string>> headers{};
  std::chrono::milliseconds connect_timeout{10'000};
  std::chrono::milliseconds idle_timeout{30'000};  // with no byte from the server
  // After a 408, 429 or 5xx, a reset or a time-out. Pauses double, with jitter, up to max_backoff.
  uint32_t max_retries = 4;
  std::chrono::milliseconds first_backoff{100};
  std::chrono::milliseconds max_backoff{5'000};
  uint32_t max_parallel_requests = 8;  // within one ReadMany; 1 to 256
  std::filesystem::path ca_file{};     // empty: the system's. Certificates are always verified.
  std::optional<std::string> proxy{};  // unset: from the environment; empty: none
  // Open asks for one byte instead of sending HEAD: for a server that redirects only GET.
  bool open_with_get = false;
};

// Keeps connections open for the files that it opens. Thread-safe, and copies share them.
class HttpClient {
 public:
  static Result<HttpClient> Create(HttpOptions options = {});

  // Asks the server for the object's size and version, and blocks for that. The source then reads
  // that version or fails with kSourceChanged. If the server's answer cannot tell versions apart,
  // the id has none, and the file is read without being cached.
  // The source may outlive this client.
  Result<OpenedFile> Open(std::string_view url, const CallContext& context = {}) const;

  // The name that Open gives this URL's file, for DataCache::Invalidate.
  std::string NameOf(std::string_view url) const;

  // For a warm-up of files that are named by their URLs. A hot list has the names that NameOf
  // gives, which are URLs too unless they had a query or a user.
  std::shared_ptr<WarmUpOrigin> AsWarmUpOrigin() const;

 private:
  explicit HttpClient(std::shared_ptr<internal::HttpEngine> engine) : engine_(std::move(engine)) {}
  std::shared_ptr<internal::HttpEngine> engine_;
};

// A name for a URL of any scheme that is safe to store and to log. It leaves out the password and
// the signatures of S3, Google Cloud Storage, Azure, CloudFront and OSS, so that a URL keeps its
// name when it is signed again. The user name and the rest of the query may choose the object and
// may be secret too, so they appear as a SHA-256 digest. Text without "://" is returned as it is.
std::string CacheNameOf(std::string_view url);

}  // namespace datacache
