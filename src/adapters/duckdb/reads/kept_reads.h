#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "adapters/duckdb/reads/remote_file.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// Keeps the first 64 MiB that a query fetched without filling the cache. DuckDB reads the start of
// a JSON file twice, once to find its columns and once to scan it. It relies on its own file cache
// for that, which we turn off. Thread-safe. No lock is taken under its mutex.
class KeptReads {
 public:
  using FilePtr = std::shared_ptr<const RemoteFile>;

  void Keep(const FilePtr& file, const ReadRequest& read) {
    const MutexLock lock(mutex_);
    const size_t cost_bytes = std::max(read.out.size(), kLeastCostBytes);
    if (cost_bytes > room_bytes_) return;
    if (reads_.try_emplace({file, read.offset}, read.out.begin(), read.out.end()).second)
      room_bytes_ -= cost_bytes;
  }

  // Copies the wanted bytes and returns true, if a single kept read holds them all.
  bool Serve(const FilePtr& file, const ReadRequest& wanted) {
    MutexLock lock(mutex_);
    const auto after = reads_.upper_bound({file, wanted.offset});
    if (after == reads_.begin()) return false;
    const auto& [key, bytes] = *std::prev(after);
    lock.unlock();  // what is kept never changes
    if (key.first != file || wanted.offset + wanted.out.size() > key.second + bytes.size())
      return false;
    std::copy_n(&bytes[wanted.offset - key.second], wanted.out.size(), wanted.out.begin());
    return true;
  }

 private:
  static constexpr size_t kLeastCostBytes = 4096;

  Mutex mutex_;
  std::map<std::pair<FilePtr, uint64_t>, std::vector<std::byte>> reads_
      ABSL_GUARDED_BY(mutex_);  // by file and offset
  size_t room_bytes_ ABSL_GUARDED_BY(mutex_) = 64 << 20;
};

}  // namespace datacache::internal
