#include "adapters/duckdb/wrapped/inner_files.h"

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <typeinfo>

#include <duckdb/common/error_data.hpp>
#include <duckdb/common/local_file_system.hpp>
#include <duckdb/function/scalar/strftime_format.hpp>
#include <duckdb/main/secret/secret.hpp>

#include "adapters/common/etags.h"
#include "adapters/common/whole_number.h"
#include "adapters/duckdb/reads/duckdb_release.h"
#include "adapters/duckdb/wrapped/httpfs_opener.h"

namespace datacache::internal {
namespace {

constexpr int64_t kMicrosPerSecond = 1'000'000;

std::string HeaderOf(const duckdb::HTTPResponse& response, const char* name) {
  return response.HasHeader(name) ? response.GetHeaderValue(name) : "";
}

}  // namespace

InnerVersion InnerVersion::Of(duckdb::FileHandle& handle) {
  return {handle.GetFileSize(),
          {AnswerOr(duckdb::timestamp_t(0),
                    [&] { return handle.file_system.GetLastModifiedTime(handle); }),
           handle.file_system.GetVersionTag(handle), handle.GetType(),
           AnswerOr(false, [&] { return handle.OnDiskFile(); })}};
}

InnerFiles::InnerFiles(duckdb::FileSystem& system, OpenerPtr opener) : system_(&system) {
  if (typeid(system) == typeid(duckdb::LocalFileSystem)) kind_ = Kind::kLocal;
  auto database = duckdb::FileOpener::TryGetDatabase(opener);
  const std::string name = system.GetName();
  const bool is_store = name == "S3FileSystem";
  if ((is_store || name == "HTTPFileSystem" || name == "HuggingFaceFileSystem") && database &&
      database->ExtensionIsLoaded("httpfs")) {
    kind_ = is_store ? Kind::kHttpfsStore : Kind::kHttpfsUrl;
  }
}

// A local handle reports its file's present version, which is compared after each read anyway.
// httpfs compares the ETag of each range, but not the ETag of a whole download. If a server without
// ranges or lengths causes such a download, that has happened by the end of the first read. Any
// other handle may keep reporting the version that it was opened with.
InnerFiles::Recheck InnerFiles::RecheckFor(const InnerVersion& version) const {
  if (kind_ == Kind::kLocal || kind_ == Kind::kHttpfsStore) return Recheck::kNever;
  return kind_ == Kind::kHttpfsUrl && IsStrongEtag(version.facts.version_tag) ? Recheck::kFirstRead
                                                                              : Recheck::kEveryRead;
}

bool InnerFiles::TellsVersions(OpenerPtr opener) const {
  // In 1.4, HttpfsOpener cannot hide the metadata cache.
  return !is_httpfs() ||
         !(IsOn(opener, "force_download") || IsOn(opener, "unsafe_disable_etag_checks") ||
           (!DATACACHE_DUCKDB_1_5 && IsOn(opener, "enable_http_metadata_cache")));
}

duckdb::unique_ptr<duckdb::FileHandle> InnerFiles::Open(duckdb::OpenFileInfo file,
                                                        duckdb::FileOpenFlags flags,
                                                        OpenerPtr opener,
                                                        const InnerVersion* known) const {
  using Flags = duckdb::FileOpenFlags;
  // Direct I/O would have a local file refuse reads that are not aligned.
  const Flags inner_flags =
      WithoutFlag(flags, Flags::FILE_FLAGS_DIRECT_IO) | Flags::FILE_FLAGS_PARALLEL_ACCESS;
  if (!is_httpfs()) return system_->OpenFile(file, inner_flags, opener);

  if (known != nullptr) {
    SetOption(file, "file_size", duckdb::Value::UBIGINT(known->size_bytes));
    SetOption(file, "etag", known->facts.version_tag);
    SetOption(file, "last_modified", duckdb::Value::TIMESTAMP(known->facts.last_modified));
  } else if (OptionOf(file, "last_modified") == nullptr) {
    // httpfs 1.4 leaves the date uninitialized if the server sends none.
    SetOption(file, "last_modified", duckdb::Value::TIMESTAMP(duckdb::timestamp_t(0)));
    file.extended_info->options.erase("etag");  // with all three, it would not ask the server
  }
  if (!TellsVersions(opener)) return system_->OpenFile(file, inner_flags, opener);
  HttpfsOpener shown(*opener, /*hides_connection=*/false);
  return system_->OpenFile(file, inner_flags, &shown);
}

// A HEAD is tried first, because httpfs would download the whole file to open it if the server
// gives no length.
InnerVersion InnerFiles::LookAgain(const std::string& path, OpenerPtr opener,
                                   uint64_t known_size_bytes) const {
  if (const auto head = AskWithHead(path, opener)) {
    const uint64_t size = ParseWholeNumber<uint64_t>(HeaderOf(*head, "Content-Length")).value_or(0);
    InnerVersion version{size != 0 ? size : known_size_bytes, {{}, HeaderOf(*head, "ETag")}};
    version.facts.last_modified = duckdb::timestamp_t(0);
    duckdb::StrpTimeFormat::ParseResult date;
    if (duckdb::StrpTimeFormat::TryParse("%a, %d %h %Y %T %Z", HeaderOf(*head, "Last-Modified"),
                                         date))
      date.TryToTimestamp(version.facts.last_modified);
    return version;
  }
  std::optional<HttpfsOpener> shown;
  if (is_httpfs()) opener = &shown.emplace(*opener, /*hides_connection=*/true);
  return InnerVersion::Of(*Open(path, duckdb::FileFlags::FILE_FLAGS_READ, opener));
}

std::optional<InnerVersion> InnerFiles::ListedVersion(const duckdb::OpenFileInfo& file) const {
  const duckdb::Value* const size = OptionOf(file, "file_size");
  const duckdb::Value* const date = OptionOf(file, "last_modified");
  const duckdb::Value* const etag = OptionOf(file, "etag");
  if (!is_httpfs() || size == nullptr || date == nullptr || etag == nullptr) return std::nullopt;
  return InnerVersion{size->GetValue<uint64_t>(),
                      {date->GetValue<duckdb::timestamp_t>(), duckdb::StringValue::Get(*etag),
                       duckdb::FileType::FILE_TYPE_INVALID}};
}

// A listing may have milliseconds where HEAD has seconds, and may leave out the ETag's quotes.
InnerVersion InnerFiles::Normalized(InnerVersion version) const {
  if (kind_ != Kind::kHttpfsStore) return version;
  version.facts.last_modified.value -= version.facts.last_modified.value % kMicrosPerSecond;
  std::string& tag = version.facts.version_tag;
  if (IsStrongEtag(tag) && !tag.starts_with('"')) tag = '"' + tag + '"';
  return version;
}

FileId InnerFiles::IdOf(std::string name, const InnerVersion& version) const {
  const FileFacts facts = Normalized(version).facts;
  const int64_t micros = facts.last_modified.value;
  const bool has_date = micros > 0 && micros <= INT64_MAX / 1000;
  FileId id{std::move(name), version.size_bytes};
  // An object store's files are not checked again after a read, so only their ETag can serve as a
  // version.
  if (EtagProvesVersion(facts.version_tag, micros / kMicrosPerSecond) ||
      (has_date && kind_ != Kind::kHttpfsStore &&
       DateHasSettled(std::chrono::system_clock::time_point(std::chrono::microseconds(micros))))) {
    id.mtime_ns = has_date ? micros * 1000 : 0;
    id.etag = facts.version_tag;
  }
  return id;
}

bool InnerFiles::AreSame(const InnerVersion& a, const InnerVersion& b) const {
  const FileFacts first = Normalized(a).facts;
  const FileFacts second = Normalized(b).facts;
  return a.size_bytes == b.size_bytes && first.last_modified == second.last_modified &&
         first.version_tag == second.version_tag;
}

bool InnerFiles::SaysMissing(const std::string& path, OpenerPtr opener) const {
  try {
    return !is_httpfs() && !system_->FileExists(path, opener);
  } catch (const std::exception&) {
    return false;
  }
}

std::string InnerFiles::EndpointOf(const std::string& path, OpenerPtr opener) const {
  if (kind_ != Kind::kHttpfsStore) return "";
  const char* types[] = {"s3", "r2", "gcs", "aws"};
  duckdb::FileOpenerInfo info{path};
  std::string endpoint;
  duckdb::KeyValueSecretReader(*opener, info, types, std::size(types))
      .TryGetSecretKeyOrSetting("endpoint", "s3_endpoint", endpoint);
  return endpoint;
}

duckdb::unique_ptr<duckdb::HTTPResponse> InnerFiles::AskWithHead(const std::string& path,
                                                                 OpenerPtr opener) const {
  if (kind_ != Kind::kHttpfsUrl || !path.starts_with("http")) return nullptr;
  duckdb::HTTPUtil& http = duckdb::HTTPUtil::Get(*opener->TryGetDatabase());
  duckdb::FileOpenerInfo info{path};
  const auto parameters = http.InitializeParameters(opener, info);
  duckdb::HeadRequestInfo request(path, duckdb::HTTPHeaders(), *parameters);
  request.try_request = true;
  auto response = http.Request(request);
  return response->status == duckdb::HTTPStatusCode::OK_200 ? std::move(response) : nullptr;
}

CacheControl InnerFiles::AskCacheControl(const std::string& path, OpenerPtr opener) const {
  const auto head = AskWithHead(path, opener);
  return head ? CacheControl::Parse(HeaderOf(*head, "Cache-Control"), HeaderOf(*head, "Age"))
              : CacheControl();
}

bool IsOn(OpenerPtr opener, const char* setting) {
  duckdb::Value value;
  return duckdb::FileOpener::TryGetCurrentSetting(opener, setting, value) && !value.IsNull() &&
         value.GetValue<bool>();
}

bool MeansUnreachable(const std::exception& exception) {
  const duckdb::ErrorData error(exception);
  const auto number = [&](const char* key) {
    const auto found = error.ExtraInfo().find(key);
    return found != error.ExtraInfo().end() ? ParseWholeNumber<int>(found->second).value_or(0) : 0;
  };
  if (const int status = number("status_code"); status != 0)
    return status == 408 || status == 429 || status / 100 == 5;
  const int code = number("errno");
  const bool is_about_the_file =
      code == ENOENT || code == ENOTDIR || code == EACCES || code == EPERM;
  using Type = duckdb::ExceptionType;
  return !is_about_the_file && (error.Type() == Type::IO || error.Type() == Type::NETWORK ||
                                error.Type() == Type::CONNECTION);
}

const duckdb::Value* OptionOf(const duckdb::OpenFileInfo& file, const std::string& name) {
  if (!file.extended_info) return nullptr;
  const auto found = file.extended_info->options.find(name);
  return found != file.extended_info->options.end() && !found->second.IsNull() ? &found->second
                                                                               : nullptr;
}

// Copies of an OpenFileInfo share their options, so this gives the file its own copy first.
void SetOption(duckdb::OpenFileInfo& file, const std::string& name, duckdb::Value value) {
  auto info = duckdb::make_shared_ptr<duckdb::ExtendedOpenFileInfo>();
  if (file.extended_info) *info = *file.extended_info;
  info->options[name] = std::move(value);
  file.extended_info = std::move(info);
}

}  // namespace datacache::internal
