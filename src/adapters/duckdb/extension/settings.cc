// The settings that SET and RESET change.
#include <unistd.h>

#include "adapters/duckdb/extension/access.h"
#include "adapters/duckdb/extension/database_cache.h"
#include "adapters/duckdb/extension/features.h"
#include "adapters/duckdb/extension/rules_text.h"
#include "adapters/duckdb/reads/duckdb_release.h"

namespace datacache::internal {
namespace {

using duckdb::Value;

// NULL and the empty text stand for the default.
std::string SettingText(const Value& value) { return value.IsNull() ? "" : value.ToString(); }

// The units are DuckDB's own, as in memory_limit.
std::optional<uint64_t> SizeIn(const Value& value) {
  const std::string text = SettingText(value);
  if (text.empty()) return std::nullopt;
  return text == "0" ? 0 : duckdb::StringUtil::ParseFormattedBytes(text);
}

void SetEnabled(DatabaseCache& owner, const Value& value) {
  owner.Change([&](ExtensionSettings& settings) {
    settings.is_enabled = value.IsNull() || value.GetValue<bool>();
  });
}

std::optional<std::filesystem::path> DirectoryIn(const Value& value) {
  const std::string text = SettingText(value);
  if (text.empty()) return std::nullopt;
  if (text.find("://") != std::string::npos || text.find('\0') != std::string::npos)
    throw duckdb::InvalidInputException("datacache_directory must be a local directory");
  return std::filesystem::absolute(duckdb::FileSystem::ExpandPath(text, nullptr));
}

// The cache opens later, so what would stop it is checked now.
void SetDirectory(DatabaseCache& owner, const Value& value) {
  const std::optional<std::filesystem::path> directory = DirectoryIn(value);
  if (directory) {
    std::error_code error;
    std::filesystem::path existing = *directory;
    while (!exists(existing, error) && existing.has_relative_path())
      existing = existing.parent_path();
    if (!is_directory(existing, error) || access(existing.c_str(), W_OK | X_OK) != 0) {
      throw duckdb::IOException(
          "datacache_directory: %s is not a directory that this user can write to",
          existing.native());
    }
  }
  owner.Change([&](ExtensionSettings& settings) { settings.directory = directory; });
}

void SetSize(DatabaseCache& owner, const Value& value) {
  const std::optional<uint64_t> bytes = SizeIn(value);
  if (bytes && *bytes != 0 && (*bytes < 1'000'000 || *bytes > uint64_t{16} << 40))
    throw duckdb::InvalidInputException("datacache_size must be from 1 MB to 16 TiB, or 0");
  owner.Change([&](ExtensionSettings& settings) { settings.size_bytes = bytes; },
               /*sets_size=*/true);
}

void SetMemorySize(DatabaseCache& owner, const Value& value) {
  owner.Change([&](ExtensionSettings& settings) { settings.memory_bytes = SizeIn(value); });
}

void SetFreshness(DatabaseCache& owner, const Value& value) {
  Result<std::vector<FreshnessRule>> rules = ParseFreshnessRules(SettingText(value));
  if (!rules.ok())
    throw duckdb::InvalidInputException("datacache_freshness: %s", rules.status().message());
  owner.Change([&](ExtensionSettings& settings) { settings.freshness = *std::move(rules); });
}

// DuckDB itself refuses SET and RESET under lock_configuration.
template <void (*Set)(DatabaseCache&, const Value&)>
void OnSet(duckdb::ClientContext& context, duckdb::SetScope scope, Value& value) {
  if (scope == duckdb::SetScope::SESSION || scope == duckdb::SetScope::LOCAL)
    throw duckdb::InvalidInputException("The settings of datacache hold for a whole database");
  const std::shared_ptr<DatabaseCache> owner = DatabaseCache::Of(*context.db);
  if (Set == SetSize) CheckMayManage(context, owner->directory(), "set datacache_size");
  if (Set == SetDirectory)
    CheckMayManage(context, DirectoryIn(value).value_or(DefaultCacheDirectory()),
                   "set datacache_directory");
  Set(*owner, value);
}

template <void (*Set)(DatabaseCache&, const Value&)>
void AddSetting(duckdb::DatabaseInstance& database, const char* name, const char* meaning,
                const Value& default_value) {
  database.config.AddExtensionOption(name, meaning, default_value.type(), default_value, OnSet<Set>,
                                     duckdb::SetScope::GLOBAL);
  if (Value given; database.TryGetCurrentSetting(name, given))
    Set(*DatabaseCache::Of(database), given);
}

}  // namespace

void AddSettings(duckdb::DatabaseInstance& database) {
  AddSetting<SetEnabled>(database, "datacache_enabled",
                         "Whether remote files are read through datacache", Value::BOOLEAN(true));
  AddSetting<SetDirectory>(
      database, "datacache_directory",
      "Where the cache is kept; by default duckdb-datacache in the user's cache directory", "");
  AddSetting<SetSize>(
      database, "datacache_size",
      "The most disk space that the cache takes; by default 10 GiB or a tenth of the free space",
      "");
  AddSetting<SetMemorySize>(
      database, "datacache_memory_size",
      "The memory for hot ranges, footers and results; by default a tenth of memory_limit", "");
  AddSetting<SetFreshness>(
      database, "datacache_freshness",
      "Rules for when the origin is asked for changes, such as 's3://lake/ immutable'", "");
}

}  // namespace datacache::internal
