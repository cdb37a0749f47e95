#include "adapters/common/freshness_rules.h"
#include "adapters/common/url_rules.h"

#include <gtest/gtest.h>

#include <vector>

namespace datacache::test {
namespace {

TEST(FreshnessRules, APatternIsAPrefixUnlessItHasAStar) {
  const auto matches = [](const char* pattern, const char* url) {
    const std::vector<FreshnessRule> rules = {{pattern, Freshness::kImmutable}};
    return internal::RuleFor(rules, url).freshness == Freshness::kImmutable;
  };
  EXPECT_TRUE(matches("s3://lake/a", "s3://lake/archive/1.csv"));
  EXPECT_FALSE(matches("s3://lake/b", "s3://lake/archive/1.csv"));
  EXPECT_TRUE(matches("s3://*/*.csv", "s3://user:secret@lake/1.csv?x=1"));
  EXPECT_FALSE(matches("s3://*.cs", "s3://lake/1.csv"));
  EXPECT_FALSE(matches("*.csv*.csv", "s3://lake/1.csv"));
}

TEST(FreshnessRules, TheStrictestDirectiveOfCacheControlDecides) {
  using internal::CacheControl;
  using std::chrono::seconds;
  EXPECT_EQ(CacheControl::Parse("public, Max-Age=60", "20").time_left, seconds(40));
  EXPECT_EQ(CacheControl::Parse("no-cache, max-age=60", "").time_left, seconds(0));
  EXPECT_EQ(CacheControl::Parse("max-age=soon", "").time_left, seconds(0));
  EXPECT_FALSE(CacheControl::Parse("public", "20").time_left);
  EXPECT_TRUE(CacheControl::Parse("no-store", "").forbids_storing);
}

}  // namespace
}  // namespace datacache::test
