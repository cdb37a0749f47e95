#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>

#include "base/hash.h"
#include "base/os/clock.h"
#include "block/index/file_table.h"
#include "io/storage.h"

namespace datacache::internal {

// What the cache needs from the outside world. Tests replace these with simulations.
struct Environment {
  std::shared_ptr<Storage> storage{};  // null for the real file system
  std::shared_ptr<const Clock> clock = std::make_shared<Clock>();
  TextHasher hash = [](std::string_view text) { return Hash64(text, 0); };
  uint64_t seed = RandomNonZero();  // must differ between runs on the same disks
  // How often each disk's thread does its maintenance. With 0 there are no such threads, and the
  // test calls BlockStore::Maintain.
  std::chrono::milliseconds maintenance_period{1000};
  bool has_peers = false;  // whether a peer could give invalidated bytes back
  std::function<void(int64_t delta_bytes)> memory_tracker{};  // the host's, for the memory tier

  // These are for a cache that several processes share.
  std::chrono::milliseconds silence_limit{2000};  // after this long a process counts as stopped
  // Drops the pages and results that an invalidation of the whole DataCache covers.
  std::function<void(const Invalidation&)> invalidate_other_caches{};
  bool only_joins = false;  // fail with kNotFound unless another process has the cache open
};

}  // namespace datacache::internal
