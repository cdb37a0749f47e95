#include <algorithm>

#include <duckdb/common/virtual_file_system.hpp>

#include "adapters/duckdb/attach_url.h"
#include "adapters/duckdb/forwarding_file_system.h"
#include "base/return_if_error.h"
#include "datacache/duckdb.h"

namespace datacache {
namespace internal {
namespace {

constexpr const char* kAnyUrl = "https://localhost/file";

// Replaces a database's registry of file systems, and wraps each file system as it is registered.
// Wrapping an extension's file system later, after the extension has loaded, would take it away
// from the queries that are running by then.
class WrappingRegistry final : public ForwardingFileSystem<duckdb::VirtualFileSystem> {
 public:
  WrappingRegistry(FileSystemPtr registry, DataCache& cache, DuckDbOptions options)
      : ForwardingFileSystem(std::move(registry)), cache_(cache), options_(std::move(options)) {}

  using ForwardingFileSystem::RegisterSubSystem;
  void RegisterSubSystem(FileSystemPtr system) override {
    Result<FileSystemPtr> wrapped = NewCachingFileSystem(cache_, std::move(system), options_);
    if (!wrapped.ok()) throw duckdb::InvalidInputException("%s", wrapped.status().message());
    inner().RegisterSubSystem(*std::move(wrapped));
  }

 private:
  DataCache& cache_;
  const DuckDbOptions options_;
};

bool IsOfHttpfs(const std::string& name) {
  return name == "HTTPFileSystem" || name == "S3FileSystem" || name == "HuggingFaceFileSystem";
}

// Wraps the file systems that are already registered. Returns whether any of them serves http(s)
// URLs.
//
// Their order matters, because the last one that matches a path wins. Each is moved to the end of
// the list in turn, which keeps that order. A disabled file system cannot be moved, so a file
// system that might take over its paths is not moved past it.
bool WrapRegistered(duckdb::FileSystem& registry) {
  bool has_http = false;
  const duckdb::vector<std::string> names = registry.ListSubSystems();
  for (auto name = names.begin(); name != names.end(); ++name) {
    const bool must_stay = std::any_of(name, names.end(), [&](const std::string& later) {
      return registry.SubSystemIsDisabled(later) &&
             (later == *name || !IsOfHttpfs(later) || !IsOfHttpfs(*name));
    });
    if (must_stay) {
      has_http |= *name == "HTTPFileSystem";
      continue;
    }
    duckdb::unique_ptr<duckdb::FileSystem> system = registry.ExtractSubSystem(*name);
    has_http |= system->CanHandleFile(kAnyUrl);
    registry.RegisterSubSystem(std::move(system));
  }
  return has_http;
}

// Whether the file system for URLs is disabled. A URL that no file system serves goes to the local
// one, and a refusal from that one does not count.
bool RefusesUrls(duckdb::FileSystem& registry) {
  try {
    registry.PathSeparator(kAnyUrl);
    return false;
  } catch (const duckdb::PermissionException& refusal) {
    return std::string_view(refusal.what()).find(" LocalFileSystem ") == std::string_view::npos;
  }
}

bool StoresNothing(const Options& options) {
  return !options.enabled || !options.block_cache.enabled || options.scan.fill == Fill::kNone ||
         options.scan.fill_mode == FillMode::kNever;
}

}  // namespace
}  // namespace internal

Status AttachToDuckDb(DataCache& cache, duckdb::DatabaseInstance& database,
                      const DuckDbOptions& options) {
  Result<duckdb::unique_ptr<duckdb::FileSystem>> http = NewHttpFileSystem(cache, options);
  RETURN_IF_ERROR(http);

  duckdb::unique_ptr<duckdb::FileSystem>& registry = database.config.file_system;
  registry = duckdb::make_uniq<internal::WrappingRegistry>(std::move(registry), cache, options);
  const bool has_http = internal::WrapRegistered(*registry) || internal::RefusesUrls(*registry);
  if (options.serve_http && !has_http) {
    registry->RegisterSubSystem(*std::move(http));
    internal::AllowAttachingUrls(database);
  }
  if (!internal::StoresNothing(cache.options())) {
    database.config.SetOption(&database,
                              *duckdb::DBConfig::GetOptionByName("enable_external_file_cache"),
                              duckdb::Value::BOOLEAN(false));
  }
  return {};
}

}  // namespace datacache
