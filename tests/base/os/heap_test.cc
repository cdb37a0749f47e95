#include "base/os/heap.h"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <cstring>
#include <random>

#include "support/bytes.h"

namespace datacache::internal {
namespace {

class HeapTest : public testing::Test {
 protected:
  ForkGuard fork_guard;
  Heap heap{fork_guard, /*retained_share=*/12};
};

TEST_F(HeapTest, AllocationsAreAlignedAndKeepTheirBytes) {
  constexpr uint64_t kSeed = 1;
  SCOPED_TRACE(kSeed);
  std::mt19937_64 random(kSeed);
  struct Held {
    std::span<std::byte> bytes;
    uint64_t seed = 0;
  };
  std::vector<Held> held(300);
  for (int step = 0; step < 20'000; ++step) {
    Held& one = held[random() % held.size()];
    if (void* const data = one.bytes.data()) {
      ASSERT_TRUE(test::IsPattern(one.seed, 0, one.bytes)) << step;
      heap.Free({&data, 1});
    }
    const size_t size = random() % (size_t{1} << (random() % 2000 == 0 ? 25 : random() % 18));
    const size_t alignment = size_t{1} << (random() % 3 == 0 ? random() % 14 : 0);
    one = {{static_cast<std::byte*>(heap.Allocate(size, alignment)), size}, random()};
    ASSERT_EQ(reinterpret_cast<uintptr_t>(one.bytes.data()) % std::max<size_t>(alignment, 16), 0);
    test::FillPattern(one.seed, 0, one.bytes);
  }
  for (const Held& one : held) heap.deallocate(one.bytes.data(), one.bytes.size());
}

TEST_F(HeapTest, ReusesAHoleOfTheSameSize) {
  void* const first = heap.Allocate(70'001);
  heap.Allocate(1);
  heap.Free({&first, 1});
  EXPECT_EQ(heap.Allocate(70'001), first);
}

TEST_F(HeapTest, GivesBackTheHolesBetweenSurvivors) {
  constexpr size_t kSize = 1 << 20;
  std::vector<void*> freed;
  for (int i = 0; i < 100; ++i) {  // more than one region
    freed.push_back(std::memset(heap.Allocate(kSize, 65536), 1, kSize));
    heap.Allocate(100'000);
  }
  const auto resident_count = [&] {
    int count = 0;
    for (void* const data : freed) {
      unsigned char state = 0;
      EXPECT_EQ(mincore(static_cast<char*>(data) + kSize / 2, 1, &state), 0);
      count += state & 1;
    }
    return count;
  };
  EXPECT_EQ(resident_count(), 100);
  heap.Free(freed);
  EXPECT_LE(resident_count(), 2);
}

}  // namespace
}  // namespace datacache::internal
