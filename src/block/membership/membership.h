#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "base/os/log.h"
#include "base/sync/mutex.h"
#include "block/membership/control_page.h"
#include "block/membership/shared_directory.h"
#include "datacache/options.h"

namespace datacache::internal {

// This process's hold on the directories of a shared cache, and the options that all the processes
// have in common. The first directory is the cache's home: its control file is the one in use.
//
// The first process to open the cache founds it, and its options hold for those that join. A
// change of a live option by any of them holds for all.
//
// Thread-safe, except that Join, Rejoin and Leave must come one at a time. Its lock is a leaf.
class CacheMembership {
 public:
  // `log` must outlive it.
  CacheMembership(const BlockCacheOptions& options, Log& log);

  // Founds the cache, or adopts the options of those that have it open. If the home directory is
  // full or failing, it succeeds without joining, and Rejoin may succeed later.
  Status Join(bool may_found);

  // For after the home was lost or could not be used. Only live options are adopted now.
  void Rejoin();
  void Leave();

  // Fails with the reason while this process has not joined.
  Result<std::shared_ptr<SharedDirectory>> home() const;

  // Opens a directory other than the home if it is not open yet, or was deleted.
  Result<std::shared_ptr<SharedDirectory>> DirectoryAt(const std::filesystem::path& path);
  Result<std::shared_ptr<SharedDirectory>> DirectoryOf(size_t disk);

  // The options of this process at its open, with the shared ones as they are now.
  BlockCacheOptions OptionsInForce();
  Status Publish(const BlockCacheOptions& options);  // the owner has yet to apply them

  ControlPage& page() { return page_; }

 private:
  Status Enter(bool is_first_time, bool may_found);
  Result<BlockCacheOptions> Agree(const SharedDirectory& home, bool is_first_time, bool may_found);

  const std::vector<DiskOptions> given_disks_;
  const std::vector<std::filesystem::path> paths_;  // absolute
  const uint64_t list_hash_;
  Log& log_;
  ControlPage page_;

  mutable Mutex mutex_;
  BlockCacheOptions options_ ABSL_GUARDED_BY(mutex_);  // as last seen
  std::vector<std::shared_ptr<SharedDirectory>> directories_ ABSL_GUARDED_BY(mutex_);
  Status absence_ ABSL_GUARDED_BY(mutex_);  // why the home is null
};

}  // namespace datacache::internal
