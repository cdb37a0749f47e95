#include "scan/accounting/fill_allowance.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

TEST(FillAllowanceTest, TheQuerysLimitIsOverAllDisks) {
  internal::FillAllowance allowance(100);
  const auto first = allowance.Reserve(0, 60, {});
  EXPECT_TRUE(first);
  EXPECT_FALSE(allowance.Reserve(1, 41, {}));
  EXPECT_TRUE(allowance.Reserve(1, 40, {}));
}

TEST(FillAllowanceTest, ADisksLimitIsForThatDiskAlone) {
  internal::FillAllowance allowance(std::nullopt);
  const auto first = allowance.Reserve(0, 50, 50);
  EXPECT_TRUE(first);
  EXPECT_FALSE(allowance.Reserve(0, 1, 50));
  EXPECT_TRUE(allowance.Reserve(1, 50, 50));
}

TEST(FillAllowanceTest, AReservationGoesBackOnceUnlessItIsSpent) {
  internal::FillAllowance allowance(100);
  {
    auto unspent = allowance.Reserve(0, 100, 100);
    ASSERT_TRUE(unspent);
    const internal::FillAllowance::Reservation moved = *std::move(unspent);
  }
  {
    auto spent = allowance.Reserve(0, 70, 100);
    ASSERT_TRUE(spent);
    spent->Spend();
  }
  EXPECT_FALSE(allowance.Reserve(0, 31, {}));
  EXPECT_TRUE(allowance.Reserve(0, 30, {}));
}

}  // namespace
}  // namespace datacache::test
