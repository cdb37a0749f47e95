#include "result/admission.h"

#include <gtest/gtest.h>

#include "support/status_matchers.h"

namespace datacache::test {
namespace {

TEST(ResultAdmission, AQueryOverridesTheDefaultModeButNotWhatIsAllowed) {
  using internal::CheckMode;
  const ResultOptions asks{.use_whole_results = true};
  EXPECT_OK(CheckMode({.use_whole_results = false}, asks, ResultMode::kWhole));
  EXPECT_TRUE(HasCode(CheckMode({.use_whole_results = false}, {}, ResultMode::kWhole),
                      StatusCode::kDisabled, "whole"));
  EXPECT_TRUE(HasCode(CheckMode({.allow_whole_results = false}, asks, ResultMode::kWhole),
                      StatusCode::kDisabled));
  EXPECT_OK(CheckMode({.allow_whole_results = false}, {}, ResultMode::kPartitions));
  EXPECT_TRUE(HasCode(CheckMode({.enabled = false}, {}, ResultMode::kPartitions),
                      StatusCode::kDisabled, "partition"));
  EXPECT_TRUE(HasCode(CheckMode({}, {.deterministic = false}, ResultMode::kWhole),
                      StatusCode::kNonDeterministic));
}

TEST(ResultAdmission, DataMustHaveAVersionAndHaveSettled) {
  using internal::CheckSettled;
  using std::chrono::seconds;
  std::vector<Dependency> read = {
      {"t", "p", 1, std::chrono::system_clock::time_point(seconds(100))}};
  const ResultCacheOptions limits{.settle_time = seconds(10)};
  EXPECT_OK(CheckSettled(limits, read, 110));
  EXPECT_TRUE(
      HasCode(CheckSettled(limits, read, 109), StatusCode::kTooRecent, "partition p of table t"));
  EXPECT_TRUE(HasCode(CheckSettled(limits, read, 50), StatusCode::kTooRecent));
  EXPECT_OK(CheckSettled({.settle_time = seconds(0)}, read, 50));
  read.push_back({"u"});
  EXPECT_TRUE(HasCode(CheckSettled(limits, read, 109), StatusCode::kUnversioned, "table u"));
}

TEST(ResultAdmission, AResultMayReachItsLimitsButNotPassThem) {
  const ResultCacheOptions limits{.max_row_count = 3, .max_result_bytes = 100};
  EXPECT_OK(internal::CheckSize(limits, 3, 100));
  EXPECT_TRUE(HasCode(internal::CheckSize(limits, 4, 100), StatusCode::kTooLarge, "4 rows"));
  EXPECT_TRUE(HasCode(internal::CheckSize(limits, 3, 101), StatusCode::kTooLarge, "101 bytes"));
}

}  // namespace
}  // namespace datacache::test
