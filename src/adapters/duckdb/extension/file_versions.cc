#include "adapters/duckdb/extension/file_versions.h"

#include <sys/stat.h>

#include <algorithm>

#include <duckdb/main/client_context.hpp>

#include "adapters/duckdb/reads/cached_reads.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

using std::chrono::system_clock;

constexpr std::string_view kLocalMark = "local ";

Status HasNoVersion(const std::string& path, const char* reason) {
  return {StatusCode::kUnversioned, "it reads " + CacheNameOf(path) + ", which " + reason};
}

// A file system stamps a change with a clock that is some milliseconds behind, or with whole
// seconds. Files such as those of /proc have no size, and change without a stamp.
Result<std::string> LocalVersionOf(const std::string& path, system_clock::time_point began) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || status.st_blocks == 0)
    return HasNoVersion(path, "has no version");
  const auto changed = system_clock::from_time_t(status.st_ctim.tv_sec) +
                       std::chrono::nanoseconds(status.st_ctim.tv_nsec);
  if (changed + std::chrono::milliseconds(status.st_ctim.tv_nsec == 0 ? 2000 : 20) > began)
    return HasNoVersion(path, "has only just changed");
  return std::string(kLocalMark) + std::to_string(status.st_dev) + " " +
         std::to_string(status.st_ino) + " " + std::to_string(status.st_size) + " " +
         std::to_string(changed.time_since_epoch().count());
}

// The date counts beside the tag, because read_blob and read_text return it.
Result<std::string> VersionOfFile(duckdb::ClientContext& context, const duckdb::OpenFileInfo& file,
                                  system_clock::time_point began) {
  if (file.path.find("://") == std::string::npos) return LocalVersionOf(file.path, began);
  const auto handle = duckdb::FileSystem::GetFileSystem(context).OpenFile(
      file, duckdb::FileFlags::FILE_FLAGS_READ | duckdb::FileFlags::FILE_FLAGS_PARALLEL_ACCESS);
  duckdb::FileSystem& system = handle->file_system;
  const std::string tag = system.GetVersionTag(*handle);
  if (dynamic_cast<CachedReads*>(&system) == nullptr || tag.starts_with(kUnversionedTag))
    return HasNoVersion(file.path, "has no version");
  return "remote " + std::to_string(handle->GetFileSize()) + " " +
         std::to_string(system.GetLastModifiedTime(*handle).value) + " " + tag;
}

}  // namespace

// Each file is also named by its position, since the order of a list decides the order of the rows.
Result<std::vector<Dependency>> VersionsOf(duckdb::ClientContext& context,
                                           const ScannedFiles& files,
                                           system_clock::time_point began) {
  std::vector<Dependency> versions;
  for (size_t scan = 0; scan < files.size(); ++scan) {
    for (size_t i = 0; i < files[scan].size(); ++i) {
      if (context.IsInterrupted()) throw duckdb::InterruptException();
      Result<std::string> version = VersionOfFile(context, files[scan][i], began);
      RETURN_IF_ERROR(version);
      versions.push_back({files[scan][i].path, std::to_string(scan) + " " + std::to_string(i),
                          *std::move(version)});
    }
  }
  return versions;
}

bool AreLocalFilesUnchanged(const std::vector<Dependency>& versions) {
  return std::ranges::all_of(versions, [](const Dependency& file) {
    const auto& version = std::get<std::string>(file.version.value());
    if (!version.starts_with(kLocalMark)) return true;
    const Result<std::string> present = LocalVersionOf(file.table, system_clock::now());
    return present.ok() && *present == version;
  });
}

}  // namespace datacache::internal
