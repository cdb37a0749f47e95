#pragma once

#include <unistd.h>

#include <chrono>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "adapters/duckdb/extension/cache_plan.h"
#include "adapters/duckdb/reads/cache_setup.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// The extension's state in one database: its settings, and the cache that follows from them. The
// cache is opened when it is first needed, so that settings can come first and in any order. Each
// database has a cache of its own, and they share a directory as processes do.
//
// Thread-safe. Its lock is held while the cache opens or is resized. In a forked child it gives no
// setup and takes no lock.
class DatabaseCache {
 public:
  explicit DatabaseCache(duckdb::DatabaseInstance& database) : database_(database) {}

  static void Install(duckdb::DatabaseInstance& database, std::shared_ptr<DatabaseCache> owner);
  static std::shared_ptr<DatabaseCache> Of(duckdb::DatabaseInstance& database);

  // Null while the cache is switched off or cannot be opened. Queries then run without it.
  SetupPtr CurrentSetup();

  // For a function that makes no sense without the cache. It throws the reason.
  SetupPtr RequireSetup();

  // Throws, and changes nothing, if the cache that is open refuses the settings.
  // With `sets_size` the size is applied even if it is the same, since another process may have
  // changed it.
  void Change(const std::function<void(ExtensionSettings&)>& edit, bool sets_size = false);

  struct State {
    SetupPtr setup;
    std::filesystem::path directory;
    uint64_t memory_bytes;
    std::string why_off;  // empty if there is a setup
    std::vector<std::string> warnings;
  };
  State state();

  std::filesystem::path directory() const;

 private:
  // The cache's logger keeps this, since it may outlast this object.
  struct Warnings {
    Mutex mutex;
    std::deque<std::string> lines ABSL_GUARDED_BY(mutex);
  };

  void Open(uint64_t memory_bytes) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Status Resize(std::optional<uint64_t> size_bytes) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  duckdb::DatabaseInstance& database_;
  const pid_t pid_ = getpid();
  const std::shared_ptr<Warnings> warnings_ = std::make_shared<Warnings>();

  mutable Mutex mutex_;
  ExtensionSettings settings_ ABSL_GUARDED_BY(mutex_);
  SetupPtr setup_ ABSL_GUARDED_BY(mutex_);
  uint64_t memory_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  Status failure_ ABSL_GUARDED_BY(mutex_);  // of the last attempt to open
  std::chrono::steady_clock::time_point retry_at_ ABSL_GUARDED_BY(mutex_){};
};

}  // namespace datacache::internal
