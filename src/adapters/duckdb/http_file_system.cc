// http(s) URLs for DuckDB, through the cache and our own HTTP source.
#include "adapters/common/freshness_rules.h"
#include "adapters/common/text.h"
#include "adapters/common/url_rules.h"
#include "adapters/duckdb/http_clients.h"
#include "adapters/duckdb/reads/cached_reads.h"
#include "adapters/duckdb/reads/file_opens.h"
#include "base/return_if_error.h"

namespace datacache {
namespace internal {
namespace {

// Our file system stands in for httpfs's, so it obeys the setting that disables httpfs's.
void CheckIsEnabled(OpenerPtr opener) {
  auto database = duckdb::FileOpener::TryGetDatabase(opener);
  if (database && database->config.file_system->SubSystemIsDisabled("HTTPFileSystem"))
    throw duckdb::PermissionException(
        "File system HTTPFileSystem has been disabled by configuration");
}

class HttpFileSystem final : public CachedReads {
 public:
  HttpFileSystem(DataCache& cache, const DuckDbOptions& options, HttpOptions http,
                 HttpClient client)
      : setup_(SetupOf(cache, options)),
        rules_(http.freshness),
        clients_(std::move(http), std::move(client)),
        opens_(*this, [this](const OpenCall& call) { return Resolve(call); }) {}

  std::string GetName() const override { return "DataCacheHttpFileSystem"; }
  std::string PathSeparator(const std::string& /*path*/) override { return "/"; }
  bool CanSeek() override { return true; }

  bool CanHandleFile(const std::string& path) override {
    const std::string start = ToLower(path.substr(0, 8));
    return start.starts_with("http://") || start == "https://";
  }

#if DATACACHE_DUCKDB_1_5
  std::string CanonicalizePath(const std::string& path, OpenerPtr /*opener*/) override {
    return path;
  }
#endif

  // HTTP has no listings, and '?' begins a query.
  duckdb::vector<duckdb::OpenFileInfo> Glob(const std::string& path,
                                            duckdb::FileOpener* opener) override {
    CheckIsEnabled(opener);
    opens_.AddListed({path}, opener);
    return {path};
  }
  bool DirectoryExists(const std::string& /*path*/, OpenerPtr /*opener*/) override { return false; }

  bool FileExists(const std::string& path, OpenerPtr opener) override {
    using Flags = duckdb::FileFlags;
    return OpenFile(path, Flags::FILE_FLAGS_READ | Flags::FILE_FLAGS_NULL_IF_NOT_EXISTS, opener) !=
           nullptr;
  }

 protected:
  bool SupportsOpenFileExtended() const override { return true; }
  duckdb::unique_ptr<duckdb::FileHandle> OpenFileExtended(const duckdb::OpenFileInfo& file,
                                                          duckdb::FileOpenFlags flags,
                                                          OpenerPtr opener) override {
    CheckIsEnabled(opener);
    if (flags.OpenForWriting() || flags.OpenForAppending()) {
      throw duckdb::IOException("cannot write %s: http(s) URLs are read-only",
                                CacheNameOf(file.path));
    }
    return opens_.Open(FileOpens::CallFor(setup_, file, flags, opener));
  }

 private:
  // Decides whether an error means that an optional file is missing. A 403 does, because object
  // stores answer so for a missing key if the user may not list the bucket. An unreachable origin
  // does too, if a rule lets queries run without the origin: ATTACH looks for a write-ahead log,
  // and must not fail on that.
  bool CountsAsMissing(const Status& error, const std::string& url) const {
    return error.code() == StatusCode::kNotFound || error.code() == StatusCode::kPermissionDenied ||
           (error.code() == StatusCode::kIoError && KeepsVersions(RuleFor(rules_, url)));
  }

  Resolution Resolve(const OpenCall& call) {
    const Result<HttpClient> client = clients_.For(call.file.path, call.opener);
    Result<OpenedFile> opened = client.ok()
                                    ? client->OpenCached(call.cache(), call.file.path, call.options)
                                    : client.status();
    if (call.flags.ReturnNullIfNotExists() && CountsAsMissing(opened.status(), call.file.path))
      return {};
    if (!opened.ok()) ThrowForDuckDb(opened.status());
    FileFacts facts{duckdb::timestamp_t(opened->id.mtime_ns / 1000), opened->id.etag};
    return {std::make_shared<RemoteFile>(RemoteFile{
        std::move(opened->id), std::move(facts),
        [source = std::move(opened->source)](const OpenCall&) { return HandleSource{source}; }})};
  }

  const SetupPtr setup_;
  const std::vector<FreshnessRule> rules_;
  HttpClients clients_;
  FileOpens opens_;
};

}  // namespace
}  // namespace internal

Result<duckdb::unique_ptr<duckdb::FileSystem>> NewHttpFileSystem(DataCache& cache,
                                                                 const DuckDbOptions& options) {
  HttpOptions http = options.http;
  http.freshness.insert(http.freshness.begin(), options.freshness.begin(), options.freshness.end());
  Result<HttpClient> client = HttpClient::Create(http);
  RETURN_IF_ERROR(client);
  return duckdb::unique_ptr<duckdb::FileSystem>(duckdb::make_uniq<internal::HttpFileSystem>(
      cache, options, std::move(http), *std::move(client)));
}

}  // namespace datacache
