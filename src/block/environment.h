#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string_view>

#include "base/hash.h"
#include "base/os/clock.h"
#include "block/file_table.h"
#include "io/storage.h"

namespace datacache::internal {

// What the cache takes from the world around it. Tests replace parts.
struct Environment {
  std::shared_ptr<Storage> storage{};  // for configured disks; null: the real file system
  std::shared_ptr<const Clock> clock = std::make_shared<Clock>();
  TextHasher hash = [](std::string_view text) { return Hash64(text, 0); };
  uint64_t seed = RandomNonZero();  // must differ from that of every earlier run on the same disks
  // How often each disk's thread saves and repairs. 0: no threads; call BlockStore::Maintain.
  std::chrono::milliseconds maintenance_period{1000};
  bool has_peers = false;  // from which invalidated bytes could come back
};

}  // namespace datacache::internal
