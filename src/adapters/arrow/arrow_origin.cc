#include "adapters/arrow/arrow_origin.h"

#include <algorithm>
#include <set>

#include "adapters/common/text.h"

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

}  // namespace

ArrowOrigin::ArrowOrigin(std::shared_ptr<DataCache> cache,
                         std::shared_ptr<arrow::fs::FileSystem> system, ArrowOptions options)
    : cache_(std::move(cache)), system_(std::move(system)), options_(std::move(options)) {
  const arrow::fs::FileSystem* base = system_.get();
  while (const auto* const tree = dynamic_cast<const arrow::fs::SubTreeFileSystem*>(base)) {
    root_.insert(0, tree->base_path());
    base = tree->base_fs().get();
  }
  const std::string type = base->type_name();
  if (type != "local") root_.insert(0, (type == "gcs" ? "gs" : type) + "://");
  if (type == "s3") endpoint_ = EndpointOfS3(*base);
}

FreshnessRule ArrowOrigin::RuleOf(const std::string& path) const {
  return RuleForName(options_.freshness, root_ + path);
}

FreshnessRule ArrowOrigin::RuleOfDirectory(const std::string& path) const {
  return RuleOf(AsDirectory(path));
}

FileId ArrowOrigin::IdOf(const std::string& path, const ArrowVersion& version) const {
  const Freshness freshness = RuleOf(path).freshness;
  if (freshness == Freshness::kImmutable)
    return {NameOf(path), version.size_bytes, 0, endpoint_, true};
  const bool has_version = !version.etag.empty() || (version.mtime_ns != 0 && version.has_settled);
  if (!has_version || (freshness == Freshness::kCacheControl && version.control.forbids_storing))
    return {NameOf(path), version.size_bytes};
  return {NameOf(path), version.size_bytes, version.mtime_ns, endpoint_ + version.etag};
}

OriginRecord ArrowOrigin::VersionRecord(const std::string& path, const ReadOptions& labels) const {
  const std::string rule = std::to_string(static_cast<int>(RuleOf(path).freshness));
  return {*cache_, NameOf(path), "arrow " + rule + " " + endpoint_, labels};
}

// A listing's paths depend on the subtree that it was made through.
OriginRecord ArrowOrigin::ListingRecord(const arrow::fs::FileSelector& selector) const {
  const int32_t depth = selector.recursive ? selector.max_recursion : 0;
  return {*cache_,
          NameOf(AsDirectory(selector.base_dir)),
          "arrow-listing " + std::to_string(depth) + " " + endpoint_ + " " + root_,
          {.table = kListingsTable}};
}

// The cache logs an invalidation that it could not make durable.
void ArrowOrigin::ForgetFile(const std::string& path) {
  if (KeepsVersions(RuleOf(path))) static_cast<void>(cache_->Invalidate(NameOf(path)));
  ForgetListings();
}

void ArrowOrigin::ForgetDirectory(const std::string& path) {
  const std::string prefix = NameOf(AsDirectory(path));
  std::set<std::string> names;
  FileQuery query;
  for (bool has_more = std::ranges::any_of(options_.freshness, KeepsVersions); has_more;) {
    const Result<FileListing> page = cache_->block_cache().ListFiles(query);
    if (!page.ok()) break;
    for (const FileSelection& cached : page->files) {
      if (cached.file.name.starts_with(prefix)) names.insert(cached.file.name);
    }
    query.after = page->next;
    has_more = !query.after.empty();
  }
  for (const std::string& name : names) static_cast<void>(cache_->Invalidate(name));
  ForgetListings();
}

void ArrowOrigin::ForgetListings() {
  ++change_count_;
  if (std::ranges::any_of(options_.freshness, KeepsListings))
    static_cast<void>(cache_->block_cache().InvalidateTable(kListingsTable));
}

}  // namespace datacache::internal
