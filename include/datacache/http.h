// datacache::http: a Source for http(s) URLs, on libcurl.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "datacache/cached_file.h"
#include "datacache/call_context.h"
#include "datacache/file_id.h"
#include "datacache/freshness.h"
#include "datacache/source.h"
#include "datacache/status.h"
#include "datacache/warm_up.h"

namespace datacache {
namespace internal {
class HttpEngine;
}  // namespace internal

class DataCache;

// Headers such as Authorization that go only to some URLs, and can be renewed.
struct HttpCredentials {
  // "https://host" or "https://host/folder": that origin, and the paths at or below that one.
  std::string url_prefix{};
  // Gives the headers. It is called before the first request that needs them, and again when a
  // server answers 401. It may block, and its error fails that request.
  std::function<Result<std::vector<std::pair<std::string, std::string>>>()> get_headers{};
};

struct HttpOptions {
  // Sent to the origin of every URL that is opened, and not to another that it redirects to.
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
  std::vector<HttpCredentials> credentials{};  // the longest prefix that matches a request counts
  std::vector<FreshnessRule> freshness{};      // for OpenCached; the first that matches counts
  // Versions are told apart by date and size alone: for replicas that give equal files other ETags.
  bool ignore_etags = false;
  // Undoes a Content-Encoding of gzip or deflate, unless the URL's path ends in .gz or the like.
  bool decode_content = true;
  // An object that cannot be read in ranges is downloaded whole, and held while its source lasts:
  // up to 64 MiB for all such objects in memory, and the rest in a file without a name.
  uint64_t max_download_bytes = uint64_t{16} << 30;  // for all of them; past it is kTooLarge
  std::filesystem::path download_directory{};        // empty: the temporary directory
};

// Keeps connections open for the files that it opens. Thread-safe, and copies share them.
class HttpClient {
 public:
  static Result<HttpClient> Create(HttpOptions options = {});

  // Asks the server for the object's size and version, and blocks for that. The source then reads
  // that version or fails with kSourceChanged. If the server's answer cannot tell versions apart,
  // the id has none, and the file is not cached: it is downloaded now, so that all its bytes come
  // from one response. The source may outlive this client.
  Result<OpenedFile> Open(std::string_view url, const CallContext& context = {}) const;

  // The same, but it keeps what it learns in `cache`, which must outlive the source. So it can
  // follow the freshness rules, and need not download an object again only to learn its size.
  // Pass the `options` that the file will be read with: what is kept gets their labels.
  Result<OpenedFile> OpenCached(DataCache& cache, std::string_view url,
                                const ReadOptions& options = {},
                                const CallContext& context = {}) const;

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
