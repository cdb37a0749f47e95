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
  // "https://host" or "https://host/folder". The headers go to that origin only, for the paths at
  // or below that folder.
  std::string url_prefix{};
  // Returns the headers. It is called before the first request that needs them, and again when a
  // server answers 401. It may block. If it returns an error, that request fails.
  std::function<Result<std::vector<std::pair<std::string, std::string>>>()> get_headers{};
};

struct HttpOptions {
  // Sent to the origin of every URL that is opened, but not to another origin that it redirects to.
  std::vector<std::pair<std::string, std::string>> headers{};
  std::chrono::milliseconds connect_timeout{10'000};
  std::chrono::milliseconds idle_timeout{30'000};  // with no byte from the server
  // A request is retried after a 408, 429 or 5xx, a reset or a time-out. The pauses double, with
  // jitter, up to max_backoff.
  uint32_t max_retries = 4;
  std::chrono::milliseconds first_backoff{100};
  std::chrono::milliseconds max_backoff{5'000};
  uint32_t max_parallel_requests = 8;  // within one ReadMany; 1 to 256
  std::filesystem::path ca_file{};     // empty: the system's. Certificates are always verified.
  std::optional<std::string> proxy{};  // unset: from the environment; empty: none
  // Open a URL by a GET of one byte instead of a HEAD. Set it for a server that redirects only GET.
  bool open_with_get = false;
  std::vector<HttpCredentials> credentials{};  // the longest prefix that matches a request counts
  std::vector<FreshnessRule> freshness{};      // for OpenCached; the first that matches counts
  // Tell versions apart by date and size alone. Set it for replicas that give equal files different
  // ETags.
  bool ignore_etags = false;
  // Undoes a Content-Encoding of gzip or deflate, unless the URL's path ends in .gz or the like.
  bool decode_content = true;
  // An object that cannot be read in ranges is downloaded whole, and held for as long as its source
  // lasts. Up to 64 MiB of such downloads are kept in memory, and the rest in an unnamed file.
  uint64_t max_download_bytes = uint64_t{16} << 30;  // for all downloads; more is kTooLarge
  std::filesystem::path download_directory{};        // empty: the temporary directory
};

// Opens URLs, and keeps the connections for the files that it has opened. Thread-safe. Copies of a
// client share its connections.
class HttpClient {
 public:
  static Result<HttpClient> Create(HttpOptions options = {});

  // Asks the server for the object's size and version, and blocks until it answers. The returned
  // source reads that version or fails with kSourceChanged, and may outlive this client.
  //
  // If the server's answer cannot tell versions apart, the id has no version and the file is not
  // cached. The file is then downloaded during this call, so that all its bytes come from one
  // response.
  Result<OpenedFile> Open(std::string_view url, const CallContext& context = {}) const;

  // Like Open, but it remembers what it learns in `cache`, which must outlive the source. That lets
  // it follow the freshness rules, and saves downloading an object again only to learn its size.
  // Pass the `options` that the file will be read with, so that the remembered version gets the
  // same labels.
  Result<OpenedFile> OpenCached(DataCache& cache, std::string_view url,
                                const ReadOptions& options = {},
                                const CallContext& context = {}) const;

  // The name that Open gives this URL's file, for DataCache::Invalidate.
  std::string NameOf(std::string_view url) const;

  // Returns an origin for warming up files that are named by their URLs. A hot list holds the names
  // that NameOf gives, and those are URLs too unless the original URL had a query or a user.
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
