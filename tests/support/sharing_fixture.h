#pragma once

#include <csignal>
#include <memory>
#include <mutex>
#include <string>

#include "base/access.h"
#include "block/block_store.h"
#include "facade/caches.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"

namespace datacache::test {

// Caches that share the fixture's directory. Two caches in one process meet exactly as two
// processes do, so only a test that kills or stops one needs a child. It must start the child
// before it opens a cache itself, because ThreadSanitizer cannot follow a fork of several threads.
class SharingFixture : public CacheFixture {
 public:
  SharingFixture() {
    options.block_cache.multi_process = true;
    options.result_cache.settle_time = {};
    environment().silence_limit = std::chrono::seconds(8);  // a busy machine is no stopped owner
  }

  // For a test that stops a process.
  void ShortenSilenceLimit() const { environment().silence_limit = std::chrono::milliseconds(800); }

  Result<std::unique_ptr<DataCache>> TryJoin(const Options& own) const {
    internal::Environment own_environment = environment();
    own_environment.seed = internal::RandomNonZero();
    return internal::OpenDataCache(own, own_environment);
  }
  std::unique_ptr<DataCache> Join() const { return ValueOf(TryJoin(options)); }

  static bool IsOwner(DataCache& member) {
    return internal::Access::ImplOf(member.block_cache())->IsOwner();
  }

  // Reads a whole file and checks it. Returns how many bytes the source gave.
  static uint64_t ReadIn(DataCache& member, const RemoteFile& file, const ReadOptions& how = {}) {
    const auto source = std::make_shared<PatternSource>(file.seed);
    CachedFile opened = member.OpenFile(file.id, source, how);
    EXPECT_TRUE(ReadsPattern(opened, file.seed, 0, file.id.size_bytes));
    return source->bytes();
  }

  // The same FileId with other bytes, which only an invalidation makes safe.
  static RemoteFile Rewritten(RemoteFile file) {
    file.seed += 1000;
    return file;
  }

  // For a child: stops as at Ctrl-Z, until the parent continues it.
  static void StopSelf() { ASSERT_EQ(raise(SIGSTOP), 0); }
};

}  // namespace datacache::test
