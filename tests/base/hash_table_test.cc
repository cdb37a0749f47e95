#include "base/hash_table.h"

#include <gtest/gtest.h>

#include <new>
#include <random>

namespace datacache::internal {
namespace {

thread_local bool tables_get_no_memory = false;

template <typename T>
struct RefusingAllocator : std::allocator<T> {
  template <typename U>
  struct rebind {
    using other = RefusingAllocator<U>;
  };

  RefusingAllocator() = default;
  template <typename U>
  RefusingAllocator(const RefusingAllocator<U>&) {}  // NOLINT(google-explicit-constructor)

  T* allocate(size_t count) {
    if (tables_get_no_memory) throw std::bad_alloc();
    return std::allocator<T>::allocate(count);
  }
};

TEST(HashTable, AFailureToGrowChangesNothing) {
  HashSet<uint64_t, absl::Hash<uint64_t>, std::equal_to<>, RefusingAllocator<uint64_t>> set;
  uint64_t oldest = 0;
  uint64_t failure_count = 0;
  std::mt19937_64 random(1);
  for (uint64_t next = 0; next < 20'000; ++next) {
    try {
      tables_get_no_memory = true;
      set.insert(next);
    } catch (const std::bad_alloc&) {
      ++failure_count;
      tables_get_no_memory = false;
      ASSERT_EQ(set.size(), next - oldest);
      set.insert(next);
    }
    // Erasing leaves deleted slots, which can make abseil grow a table that is not full.
    if (random() % 10 != 0) {
      ASSERT_EQ(set.erase(oldest++), 1);
    }
  }
  tables_get_no_memory = false;
  EXPECT_GE(failure_count, 10);
  for (; oldest < 20'000; ++oldest) ASSERT_TRUE(set.contains(oldest));
}

}  // namespace
}  // namespace datacache::internal
