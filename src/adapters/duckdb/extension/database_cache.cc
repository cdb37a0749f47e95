#include "adapters/duckdb/extension/database_cache.h"

#include <utility>

#include <duckdb/storage/buffer_manager.hpp>
#include <duckdb/storage/object_cache.hpp>

#include "adapters/duckdb/wrapping_registry.h"

namespace datacache::internal {
namespace {

constexpr const char* kForked = "the database was opened before a fork; connect again in the child";
constexpr size_t kMaxWarnings = 16;
constexpr std::chrono::seconds kPauseAfterFailure{10};

// Lets a setting's callback find its DatabaseCache. The database's file systems own it.
struct DatabaseCacheEntry final : duckdb::ObjectCacheEntry {
  explicit DatabaseCacheEntry(std::weak_ptr<DatabaseCache> own) : owner(std::move(own)) {}
  static std::string ObjectType() { return "datacache"; }
  std::string GetObjectType() override { return ObjectType(); }
  duckdb::optional_idx GetEstimatedCacheMemory() const override { return {}; }  // never evict it

  const std::weak_ptr<DatabaseCache> owner;
};

// Scripts seldom close their databases, and would then lose their last second's fills.
class ExitFlusher {
 public:
  static void Add(const std::shared_ptr<DataCache>& cache) {
    static ExitFlusher flusher;
    const MutexLock lock(flusher.mutex_);
    std::erase_if(flusher.caches_, [](const auto& other) { return other.expired(); });
    flusher.caches_.push_back(cache);
  }

  ~ExitFlusher() {
    for (const std::weak_ptr<DataCache>& cache : caches_) {
      if (const std::shared_ptr<DataCache> open = cache.lock()) static_cast<void>(open->Flush());
    }
  }

 private:
  Mutex mutex_;
  std::vector<std::weak_ptr<DataCache>> caches_ ABSL_GUARDED_BY(mutex_);
};

SetupPtr SetupWith(std::shared_ptr<DataCache> cache, const ExtensionSettings& settings) {
  return std::make_shared<CacheSetup>(
      CacheSetup{std::move(cache), {.freshness = settings.freshness}});
}

std::filesystem::path DirectoryOf(const ExtensionSettings& settings) {
  return settings.directory ? *settings.directory : DefaultCacheDirectory();
}

}  // namespace

void DatabaseCache::Install(duckdb::DatabaseInstance& database,
                            std::shared_ptr<DatabaseCache> owner) {
  database.GetObjectCache().Put(DatabaseCacheEntry::ObjectType(),
                                duckdb::make_shared_ptr<DatabaseCacheEntry>(owner));
  WrapFileSystems(database, [own = std::move(owner)] { return own->CurrentSetup(); });
  SetExternalFileCache(database, false);
}

std::shared_ptr<DatabaseCache> DatabaseCache::Of(duckdb::DatabaseInstance& database) {
  const auto entry =
      database.GetObjectCache().Get<DatabaseCacheEntry>(DatabaseCacheEntry::ObjectType());
  return entry ? entry->owner.lock() : nullptr;
}

SetupPtr DatabaseCache::CurrentSetup() {
  if (getpid() != pid_) return nullptr;
  const uint64_t limit_bytes = database_.GetBufferManager().GetMaxMemory();
  const MutexLock lock(mutex_);
  if (!settings_.is_enabled) return nullptr;
  const uint64_t memory_bytes = MemoryBudgetOf(settings_, limit_bytes);
  if (!setup_ && std::chrono::steady_clock::now() >= retry_at_) Open(memory_bytes);
  if (setup_ && std::exchange(memory_bytes_, memory_bytes) != memory_bytes) {
    Options options = setup_->cache->options();
    SpendMemory(memory_bytes, options);
    static_cast<void>(setup_->cache->SetOptions(options));  // these options are always valid
  }
  return setup_;
}

// A size that the user has set holds even if other processes have the cache open.
void DatabaseCache::Open(uint64_t memory_bytes) {
  const std::filesystem::path directory = DirectoryOf(settings_);
  Options options;
  options.block_cache.disks = {
      {directory, settings_.size_bytes.value_or(DefaultCacheBytes(directory))}};
  options.block_cache.multi_process = true;
  options.logger = [warnings = warnings_](LogLevel level, std::string_view line) {
    const MutexLock lock(warnings->mutex);
    if (level != LogLevel::kInfo) warnings->lines.emplace_back(line);
    if (warnings->lines.size() > kMaxWarnings) warnings->lines.pop_front();
  };
  SpendMemory(memory_bytes, options);
  Result<std::unique_ptr<DataCache>> cache =
      directory.empty() ? Status(StatusCode::kNotFound, "this user has no home directory")
                        : DataCache::Open(std::move(options));
  const bool had_failed = !std::exchange(failure_, cache.status()).ok();
  retry_at_ = std::chrono::steady_clock::now() + kPauseAfterFailure;
  if (had_failed != !cache.ok()) SetExternalFileCache(database_, !cache.ok());
  if (!cache.ok()) return;
  setup_ = SetupWith(*std::move(cache), settings_);
  memory_bytes_ = memory_bytes;
  ExitFlusher::Add(setup_->cache);
  if (settings_.size_bytes)
    static_cast<void>(Resize(settings_.size_bytes));  // state() shows the size
}

Status DatabaseCache::Resize(std::optional<uint64_t> size_bytes) {
  return setup_->cache->block_cache().SetCapacity(
      0, size_bytes ? *size_bytes : DefaultCacheBytes(DirectoryOf(settings_)));
}

SetupPtr DatabaseCache::RequireSetup() {
  State present = state();
  if (present.setup) return std::move(present.setup);
  throw duckdb::InvalidInputException("datacache is not in use: %s", present.why_off);
}

void DatabaseCache::Change(const std::function<void(ExtensionSettings&)>& edit, bool sets_size) {
  if (getpid() != pid_) throw duckdb::InvalidInputException("%s", kForked);
  SetupPtr replaced;  // a cache that closes does so after the lock
  const MutexLock lock(mutex_);
  ExtensionSettings changed = settings_;
  edit(changed);
  if (setup_ && sets_size) {
    if (const Status resized = Resize(changed.size_bytes); !resized.ok())
      throw duckdb::InvalidInputException("datacache_size: %s", resized.message());
  }
  if (changed.is_enabled != settings_.is_enabled)
    SetExternalFileCache(database_, !changed.is_enabled);
  const bool keeps_cache =
      setup_ && changed.is_enabled && DirectoryOf(changed) == DirectoryOf(settings_);
  replaced = std::exchange(setup_, keeps_cache ? SetupWith(setup_->cache, changed) : nullptr);
  settings_ = std::move(changed);
  retry_at_ = {};
}

DatabaseCache::State DatabaseCache::state() {
  if (getpid() != pid_) return {nullptr, {}, 0, kForked, {}};
  State present{CurrentSetup(), {}, 0, {}, {}};
  {
    Warnings& warnings = *warnings_;
    const MutexLock lock(warnings.mutex);
    present.warnings.assign(warnings.lines.begin(), warnings.lines.end());
  }
  const MutexLock lock(mutex_);
  present.directory = DirectoryOf(settings_);
  present.memory_bytes = present.setup ? memory_bytes_ : 0;
  if (!present.setup)
    present.why_off = settings_.is_enabled ? failure_.message() : "datacache_enabled is false";
  return present;
}

std::filesystem::path DatabaseCache::directory() const {
  if (getpid() != pid_) return {};
  const MutexLock lock(mutex_);
  return DirectoryOf(settings_);
}

}  // namespace datacache::internal
