#include "adapters/duckdb/wrapping_registry.h"

#include <algorithm>

#include <duckdb/common/virtual_file_system.hpp>

#include "adapters/duckdb/caching_file_system.h"
#include "adapters/duckdb/forwarding_file_system.h"

namespace datacache::internal {
namespace {

constexpr const char* kAnyUrl = "https://localhost/file";

// Replaces a database's registry of file systems, and wraps each file system as it is registered.
// Wrapping an extension's file system later, after the extension has loaded, would take it away
// from the queries that are running by then.
class WrappingRegistry final : public ForwardingFileSystem<duckdb::VirtualFileSystem> {
 public:
  WrappingRegistry(FileSystemPtr registry, SetupSource setup)
      : ForwardingFileSystem(std::move(registry)), setup_(std::move(setup)) {}

  using ForwardingFileSystem::RegisterSubSystem;
  void RegisterSubSystem(FileSystemPtr system) override {
    // Python's client keeps objects of the process there, under names that it uses once.
    const bool is_in_memory = system && system->GetName() == "DUCKDB_INTERNAL_OBJECTSTORE";
    inner().RegisterSubSystem(system && !is_in_memory ? WithCache(std::move(system), setup_)
                                                      : std::move(system));
  }

 private:
  const SetupSource setup_;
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

}  // namespace

bool WrapFileSystems(duckdb::DatabaseInstance& database, SetupSource setup) {
  duckdb::unique_ptr<duckdb::FileSystem>& registry = database.config.file_system;
  registry = duckdb::make_uniq<WrappingRegistry>(std::move(registry), std::move(setup));
  return WrapRegistered(*registry) || RefusesUrls(*registry);
}

void SetExternalFileCache(duckdb::DatabaseInstance& database, bool is_on) {
  database.config.SetOption(&database,
                            *duckdb::DBConfig::GetOptionByName("enable_external_file_cache"),
                            duckdb::Value::BOOLEAN(is_on));
}

}  // namespace datacache::internal
