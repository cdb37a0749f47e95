#include <atomic>
#include "block/disk/environment.h"
#include "support/cache_fixture.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

// A simulated directory that can be told to report its files as deleted.
class VanishingDirectory final : public internal::Directory {
 public:
  VanishingDirectory(std::unique_ptr<Directory> inner, std::atomic<bool>& is_gone)
      : inner_(std::move(inner)), is_gone_(is_gone) {
    is_gone_ = false;
  }

  bool Lacks(const std::string& /*name*/) override { return is_gone_; }
  Result<std::vector<std::string>> List() override { return inner_->List(); }
  Result<std::unique_ptr<internal::File>> OpenFile(const std::string& name,
                                                   internal::FileUse use) override {
    return inner_->OpenFile(name, use);
  }
  int Remove(const std::string& name) override { return inner_->Remove(name); }
  int Sync() override { return inner_->Sync(); }
  Result<internal::VolumeSpace> Space() override { return inner_->Space(); }
  uint64_t AllocatedBytes(const std::string& name) override { return inner_->AllocatedBytes(name); }

 private:
  const std::unique_ptr<Directory> inner_;
  std::atomic<bool>& is_gone_;
};

struct VanishingStorage final : internal::Storage {
  Result<std::unique_ptr<internal::Directory>> OpenDirectory(
      const std::filesystem::path& path) override {
    return std::unique_ptr<internal::Directory>(
        new VanishingDirectory(ValueOf(inner->OpenDirectory(path)), is_gone));
  }

  std::shared_ptr<SimStorage> inner;
  std::atomic<bool> is_gone = false;
};

using LostFiles = CacheFixture;

TEST_F(LostFiles, ABlockThatIsFilledWhileTheDiskIsDetachedDoesNotStayInItsIndex) {
  Simulate();
  const auto storage = std::make_shared<VanishingStorage>();
  storage->inner = sim;
  environment().storage = storage;
  Open();
  Read(RemoteFile(1, kBlock));

  const RemoteFile late(2, kBlock);
  uint64_t cached_meanwhile = 0;
  bool has_filled = false;
  sim->Intercept([&](const SimCall& call) {
    if (call.op == SimOp::kSync && !std::exchange(has_filled, true)) {
      Read(late);
      cached_meanwhile = CachedBytes(late);
    }
    return 0;
  });
  storage->is_gone = true;
  Maintain();
  sim->Intercept({});
  ASSERT_EQ(cached_meanwhile, kBlock);
  EXPECT_EQ(disk().block_count, 0);
  EXPECT_EQ(disk().evicted_count, 0) << "it was invalidated, before the new files were loaded";
  EXPECT_EQ(Read(late), kBlock);
  EXPECT_EQ(disk().corrupt_count, 0);
}

}  // namespace
}  // namespace datacache::test
