// http(s) URLs for DuckDB, through the cache and our own HTTP source.
#include <duckdb/main/client_context.hpp>

#include "adapters/duckdb/cached_reads.h"
#include "adapters/duckdb/query_state.h"

namespace datacache {
namespace internal {
namespace {

using duckdb::FileOpener;
using duckdb::optional_ptr;

class HttpFileSystem final : public CachedReads {
 public:
  HttpFileSystem(DataCache& cache, HttpClient client, const DuckDbOptions& options)
      : CachedReads(cache, options), client_(std::move(client)) {}

  std::string GetName() const override { return "DataCacheHttpFileSystem"; }
  std::string PathSeparator(const std::string& /*path*/) override { return "/"; }

  bool CanHandleFile(const std::string& path) override {
    const std::string start = duckdb::StringUtil::Lower(path.substr(0, 8));
    return start.starts_with("http://") || start == "https://";
  }

  // HTTP has no listings, and '?' begins a query.
  duckdb::vector<duckdb::OpenFileInfo> Glob(const std::string& path,
                                            FileOpener* /*opener*/) override {
    return {path};
  }
  bool DirectoryExists(const std::string& /*path*/, optional_ptr<FileOpener> /*opener*/) override {
    return false;
  }

  bool FileExists(const std::string& path, optional_ptr<FileOpener> opener) override {
    const Result<OpenedFile> file = Open(path, opener);
    // Object stores answer 403 for a missing key to those who may not list the bucket.
    const StatusCode code = file.status().code();
    if (!file.ok() && code != StatusCode::kNotFound && code != StatusCode::kPermissionDenied)
      ThrowForDuckDb(file.status());
    return file.ok();
  }

 protected:
  duckdb::unique_ptr<duckdb::FileHandle> OpenFileExtended(
      const duckdb::OpenFileInfo& info, duckdb::FileOpenFlags flags,
      optional_ptr<FileOpener> opener) override {
    if (flags.OpenForWriting() || flags.OpenForAppending()) {
      throw duckdb::IOException("cannot write %s: http(s) URLs are read-only",
                                CacheNameOf(info.path));
    }
    if (flags.ReturnNullIfNotExists() && !FileExists(info.path, opener)) return nullptr;
    Result<OpenedFile> file = Open(info.path, opener);
    if (!file.ok()) ThrowForDuckDb(file.status());
    FileFacts facts{duckdb::timestamp_t(file->id.mtime_ns / 1000), file->id.etag};
    return OpenCached(info.path, flags, opener, std::move(file->id), std::move(file->source),
                      std::move(facts));
  }

 private:
  Result<OpenedFile> Open(const std::string& url, optional_ptr<FileOpener> opener) const {
    auto context = FileOpener::TryGetClientContext(opener);
    if (!context) return client_.Open(url);
    const bool in_query = context->transaction.HasActiveTransaction() &&
                          context->transaction.GetActiveQuery() != duckdb::MAXIMUM_QUERY_ID;
    return DuckDbQueryState::Of(*context)->Open(client_, url, in_query);
  }

  const HttpClient client_;
};

}  // namespace
}  // namespace internal

Result<duckdb::unique_ptr<duckdb::FileSystem>> NewHttpFileSystem(DataCache& cache,
                                                                 const DuckDbOptions& options) {
  Result<HttpClient> client = HttpClient::Create(options.http);
  if (!client.ok()) return client.status();
  return duckdb::unique_ptr<duckdb::FileSystem>(
      duckdb::make_uniq<internal::HttpFileSystem>(cache, *std::move(client), options));
}

}  // namespace datacache
