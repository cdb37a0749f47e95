#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <memory>
#include <mutex>
#include <string>

#include "datacache/data_cache.h"
#include "support/pattern_source.h"
#include "support/status_matchers.h"
#include "support/temp_dir.h"

namespace datacache::internal {
struct Environment;
}  // namespace datacache::internal

namespace datacache::test {

class FakeClock;
class SimStorage;

inline constexpr uint64_t KiB(uint64_t count) { return count << 10; }
inline constexpr uint64_t MiB(uint64_t count) { return count << 20; }
inline constexpr uint32_t kBlock = 64 << 10;

// A DataCache on a real directory, with 64 KiB blocks, synchronous fill, no read-ahead and no I/O
// adaptor, so that a test can count exactly what it does. Change `options` and `environment()`
// first, and then call Open.
class CacheFixture : public testing::Test {
 public:
  CacheFixture();
  ~CacheFixture() override;

  // Turns asynchronous fills, read-ahead and the I/O adaptor back on, as a host has them.
  void UseDefaultScanOptions() { options.scan = {}; }

  // Moves the disks to a simulated machine. The test then moves `clock` and calls Maintain itself.
  void Simulate();
  void Maintain();

  // Each of these first closes the cache that is open.
  void Open();
  Status TryOpen();
  void Close() { cache.reset(); }
  void Crash(bool power_loss = true);  // only after Simulate

  // Sets a disk's quota in `options` to the least that holds this many blocks.
  void SetRoomFor(uint64_t block_count, size_t disk = 0);

  BlockCache& blocks() const { return cache->block_cache(); }
  DiskStats disk(size_t i = 0) const { return blocks().stats().disks.at(i); }
  internal::Environment& environment() const { return *environment_; }

  // These open a CachedFile, read through it and check the bytes. They return how many bytes the
  // source gave.
  uint64_t Read(const RemoteFile& file, const ReadOptions& read_options = {}) const;
  uint64_t ReadRange(const RemoteFile& file, uint64_t offset, size_t size,
                     const ReadOptions& read_options = {}) const;

  // How many bytes of the file the BlockCache has. Asking does not count as a use of the blocks.
  uint64_t CachedBytes(const RemoteFile& file) const;

  // Waits until the pending fills are written. Unlike Flush, it syncs and saves nothing.
  void AwaitFills() const;

  // How many threads are blocked now: on another reader's load, and in Flush on a pending fill.
  size_t waiting_reader_count() const;
  size_t waiting_flush_count() const;

  testing::AssertionResult Logged(const std::string& words) const;

  TempDir directory;
  Options options;
  std::shared_ptr<SimStorage> sim;
  std::shared_ptr<FakeClock> clock;

 private:
  std::unique_ptr<internal::Environment> environment_;
  mutable std::mutex log_mutex_;
  std::string log_;

 public:
  std::unique_ptr<DataCache> cache;  // last, because it writes to `log_` as it closes
};

// Reads a range of an open file, and compares it with the pattern.
testing::AssertionResult ReadsPattern(CachedFile& file, uint64_t seed, uint64_t offset, size_t size,
                                      const ReadOverrides& overrides = {});

// The space that a directory and its files take, as du counts it.
uint64_t AllocatedBytes(const std::filesystem::path& directory);

// The file in the directory whose name ends with `suffix`. Throws if there is none.
std::filesystem::path FileEndingIn(const std::filesystem::path& directory,
                                   const std::string& suffix);

std::string ReadFile(const std::filesystem::path& path);
void FlipByte(const std::filesystem::path& path, uint64_t offset);

}  // namespace datacache::test
