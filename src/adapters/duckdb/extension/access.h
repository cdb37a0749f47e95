// DuckDB's access settings, as they apply to a cache that other databases use too.
#pragma once

#include <filesystem>
#include <string>

#include <duckdb/main/client_context.hpp>

namespace datacache::internal {

// Whether the database may read this file, and so may see or drop what is cached of it.
inline bool MayRead(duckdb::ClientContext& context, const std::string& name) {
  duckdb::DBConfig& config = duckdb::DBConfig::GetConfig(context);
  return config.CanAccessFile(name, duckdb::FileType::FILE_TYPE_REGULAR) &&
         !config.file_system->IsDisabledForPath(name);
}

// Throws unless the database could write to the directory itself.
inline void CheckMayManage(duckdb::ClientContext& context, const std::filesystem::path& directory,
                           const char* action) {
  duckdb::DBConfig& config = duckdb::DBConfig::GetConfig(context);
  if (config.CanAccessFile(directory.native(), duckdb::FileType::FILE_TYPE_DIR) &&
      !config.file_system->SubSystemIsDisabled("LocalFileSystem")) {
    return;
  }
  throw duckdb::PermissionException("Cannot %s: access to \"%s\" is disabled by configuration",
                                    action, directory.native());
}

}  // namespace datacache::internal
