#include "base/os/memory_limit.h"

#include <gtest/gtest.h>
#include <sys/resource.h>

#include <fstream>

#include "support/child_process.h"
#include "support/concurrency.h"
#include "support/temp_dir.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kGb = 1'000'000'000;

// A machine with 128 GB.
class MemoryLimit : public testing::Test {
 protected:
  MemoryLimit() { Put("proc/meminfo", "MemTotal:       125000000 kB\nMemFree: 5 kB\n"); }

  void Put(const std::string& file, const std::string& text) {
    std::filesystem::create_directories((root.path() / file).parent_path());
    std::ofstream(root.path() / file) << text;
  }

  void UseV2(const std::string& group) {
    Put("proc/self/cgroup", "0::" + group + "\n");
    Put("proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n");
  }

  test::TempDir root;
};

TEST_F(MemoryLimit, IsTheRamWithoutACgroup) {
  EXPECT_EQ(ProcessMemoryLimit(root.path()), 128 * kGb);
}

TEST_F(MemoryLimit, IsTheContainersLimit) {
  UseV2("/");
  Put("sys/fs/cgroup/memory.max", "8000000000\n");
  EXPECT_EQ(ProcessMemoryLimit(root.path()), 8 * kGb);
}

TEST_F(MemoryLimit, IsTheTightestOfNestedGroups) {
  UseV2("/pods/pod/container");
  Put("sys/fs/cgroup/pods/memory.max", "64000000000\n");
  Put("sys/fs/cgroup/pods/pod/memory.max", "8000000000\n");
  Put("sys/fs/cgroup/pods/pod/container/memory.max", "max\n");
  Put("sys/fs/cgroup/pods/other/memory.max", "1000\n");
  EXPECT_EQ(ProcessMemoryLimit(root.path()), 8 * kGb);
}

TEST_F(MemoryLimit, FindsAV1GroupThatIsMountedAtItsOwnRoot) {
  Put("proc/self/cgroup", "5:cpu:/elsewhere\n4:memory:/docker/abc\n");
  Put("proc/self/mountinfo",
      "32 31 0:29 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n"
      "35 31 0:32 /docker/abc /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n");
  Put("sys/fs/cgroup/memory/memory.limit_in_bytes", "8000000000\n");
  EXPECT_EQ(ProcessMemoryLimit(root.path()), 8 * kGb);
  Put("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  EXPECT_EQ(ProcessMemoryLimit(root.path()), 128 * kGb);
}

TEST_F(MemoryLimit, IsWhereTheGroupIsThrottled) {
  UseV2("/service");
  Put("sys/fs/cgroup/service/memory.max", "8000000000\n");
  Put("sys/fs/cgroup/service/memory.high", "6000000000\n");
  EXPECT_EQ(ProcessMemoryLimit(root.path()), 6 * kGb);
}

TEST_F(MemoryLimit, IsTheProcesssOwnLimit) {
  if (test::kIsSanitized) GTEST_SKIP() << "the sanitizers need far more address space";
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    test::RunInChild([&] {
      const rlimit limit{64 * kGb, 64 * kGb};
      ASSERT_EQ(setrlimit(resource, &limit), 0);
      EXPECT_EQ(ProcessMemoryLimit(root.path()), 64 * kGb);
    });
  }
}

}  // namespace
}  // namespace datacache::internal
