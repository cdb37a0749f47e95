#include "base/sync/pool.h"

#include <gtest/gtest.h>

#include <vector>

namespace datacache::test {
namespace {

TEST(Pool, ItKeepsABoundedNumberOfObjectsForReuse) {
  internal::Pool<int> pool(2);
  std::vector<internal::Pool<int>::Lease> leases;
  for (int i = 0; i < 3; ++i) *leases.emplace_back(pool.Take()) = 1;
  leases.clear();
  int reused_count = 0;
  for (int i = 0; i < 3; ++i) reused_count += *leases.emplace_back(pool.Take());
  EXPECT_EQ(reused_count, 2);
}

}  // namespace
}  // namespace datacache::test
