#include "adapters/arrow/arrow_origin.h"

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <set>

#include <arrow/util/io_util.h>

#include "adapters/arrow/arrow_errors.h"
#include "adapters/common/text.h"
#include "model/file_version.h"

namespace datacache::internal {
namespace {

// Asking for a URI needs none of the S3 client's symbols. The URI also holds the secret key.
std::string EndpointOfS3(const arrow::fs::FileSystem& system) {
  constexpr std::string_view kKey = "endpoint_override=";
  const std::string uri = system.MakeUri("/bucket").ValueOr("");
  for (const std::string_view parameter :
       Split(std::string_view(uri).substr(uri.rfind('?') + 1), '&')) {
    if (parameter.starts_with(kKey)) return std::string(parameter.substr(kKey.size()));
  }
  return "";
}

std::string AsDirectory(const std::string& path) {
  return path.empty() || path.ends_with('/') ? path : path + '/';
}

// The prefix is among them, because any invalidation also ends the index pages of files that have
// no blocks left.
std::set<std::string> CachedNamesUnder(const BlockCache& blocks, const std::string& prefix) {
  std::set<std::string> names{prefix};
  FileQuery query;
  do {
    const Result<FileListing> page = blocks.ListFiles(query);
    if (!page.ok()) break;
    for (const FileSelection& cached : page->files) {
      if (cached.file.name.starts_with(prefix)) names.insert(cached.file.name);
    }
    query.after = page->next;
  } while (!query.after.empty());
  return names;
}

}  // namespace

ArrowOrigin::ArrowOrigin(std::shared_ptr<DataCache> cache,
                         std::shared_ptr<arrow::fs::FileSystem> system, ArrowOptions options)
    : cache_(std::move(cache)),
      system_(std::move(system)),
      options_(std::move(options)),
      base_(system_.get()) {
  while (const auto* const tree = dynamic_cast<const arrow::fs::SubTreeFileSystem*>(base_)) {
    subtree_.insert(0, tree->base_path());
    base_ = tree->base_fs().get();
  }
  const std::string type = base_->type_name();
  if (type != "local") scheme_ = (type == "gcs" ? "gs" : type) + "://";
}

// ".." stays in a local path, since it may follow a symbolic link.
std::string ArrowOrigin::UrlOf(const std::string& path) const {
  if (!scheme_.empty()) return scheme_ + subtree_ + path;
  std::filesystem::path local = subtree_ + path;
  if (std::error_code error; local.is_relative())
    local = std::filesystem::current_path(error) / local;
  return local.native().find("..") == std::string::npos ? local.lexically_normal() : local;
}

// Not before it is needed, because the client may fetch its credentials for it.
const std::string& ArrowOrigin::endpoint() const {
  std::call_once(endpoint_once_, [this] {
    if (scheme_ == "s3://") endpoint_ = EndpointOfS3(*base_);
  });
  return endpoint_;
}

FreshnessRule ArrowOrigin::RuleOf(const std::string& path) const {
  return options_.freshness.empty() ? FreshnessRule()
                                    : RuleForName(options_.freshness, UrlOf(path));
}

FreshnessRule ArrowOrigin::RuleOfDirectory(const std::string& path) const {
  return RuleOf(AsDirectory(path));
}

FileId ArrowOrigin::IdOf(const std::string& path, const ArrowVersion& version) const {
  const Freshness freshness = RuleOf(path).freshness;
  if (freshness == Freshness::kImmutable)
    return {NameOf(path), version.size_bytes, 0, endpoint(), true};
  const bool has_version = !version.etag.empty() || (version.mtime_ns != 0 && version.has_settled);
  if (!has_version || (freshness == Freshness::kCacheControl && version.control.forbids_storing))
    return {NameOf(path), version.size_bytes};
  return {NameOf(path), version.size_bytes, version.mtime_ns, endpoint() + version.etag};
}

OriginRecord ArrowOrigin::VersionRecord(const std::string& path, const ReadOptions& labels) const {
  const std::string rule = std::to_string(static_cast<int>(RuleOf(path).freshness));
  return {*cache_, NameOf(path), "arrow " + rule + " " + endpoint(), labels};
}

// A listing's paths depend on how its directory was spelled, and on the subtree.
OriginRecord ArrowOrigin::ListingRecord(const arrow::fs::FileSelector& selector) const {
  const int32_t depth = selector.recursive ? selector.max_recursion : 0;
  return {*cache_,
          NameOf(AsDirectory(selector.base_dir)),
          "arrow-listing " + std::to_string(depth) + " " + endpoint() + " " + subtree_ + " " +
              selector.base_dir,
          {.table = kListingsTable}};
}

// The cache logs an invalidation that it could not make durable.
void ArrowOrigin::ForgetFile(const std::string& path) {
  ++change_count_;
  if (KeepsVersions(RuleOf(path))) static_cast<void>(cache_->Invalidate(NameOf(path)));
  ForgetListings();
}

void ArrowOrigin::ForgetVersion(const std::string& path) {
  ++change_count_;
  VersionRecord(path, {}).Erase();
  ForgetListings();
}

void ArrowOrigin::ForgetDirectory(const std::string& path) {
  ++change_count_;
  if (keeps_versions()) {
    static_cast<void>(cache_->Flush());  // so that the pending fills are listed
    for (const std::string& name :
         CachedNamesUnder(cache_->block_cache(), NameOf(AsDirectory(path))))
      static_cast<void>(cache_->Invalidate(name));
  }
  ForgetListings();
}

void ArrowOrigin::ForgetListings() {
  ++change_count_;
  if (std::ranges::any_of(options_.freshness, KeepsListings))
    static_cast<void>(cache_->block_cache().InvalidateTable(kListingsTable));
  ++change_count_;
}

void ArrowOrigin::OnFailedRead(const std::string& path, const FileId& file,
                               const arrow::Status& error) {
  if (options_.freshness.empty() || !error.IsIOError() || MeansUnreachable(error)) return;
  const arrow::Result<ArrowVersion> now = ArrowVersion::Ask(*system_, path);
  if (now.ok() ? SameVersion(IdOf(path, *now), file) : MeansUnreachable(now.status())) return;
  // After a refusal the blocks stay, since they are still right for other users.
  if (file.immutable && (now.ok() || arrow::internal::ErrnoFromStatus(now.status()) == ENOENT)) {
    ForgetFile(path);
  } else {
    ForgetVersion(path);
  }
}

}  // namespace datacache::internal
