#include "base/hash.h"

#include <gtest/gtest.h>

#include "support/bytes.h"

namespace datacache::internal {
namespace {

TEST(Hash, EveryKernelGivesTheSameValues) {
  const test::Bytes bytes = test::Pattern(1, 0, 40'000);
  const std::vector<HashKernel> kernels = UsableHashKernels();
  for (const size_t size : {0UL, 1UL, 17UL, 240UL, 241UL, 1024UL, 1025UL, 16384UL, 39'997UL}) {
    for (const uint64_t seed : {0UL, 1UL, 0xfedcba9876543210UL}) {
      const uint64_t expected = kernels[0].hash(&bytes[3], size, seed);
      EXPECT_EQ(Hash64({&bytes[3], size}, seed), expected);
      for (const HashKernel& kernel : kernels)
        EXPECT_EQ(kernel.hash(&bytes[3], size, seed), expected) << kernel.name;
    }
  }
}

TEST(Hash, IsXxh3AsPublished) { EXPECT_EQ(Hash64(std::string_view(), 0), 0x2d06800538d394c2U); }

#ifdef __x86_64__
TEST(Hash, UsesVectorCodeWhereTheProcessorHasIt) {
  EXPECT_EQ(UsableHashKernels().size() > 1, __builtin_cpu_supports("avx2") != 0);
}
#endif

}  // namespace
}  // namespace datacache::internal
