#include "block/owner/invalidation_log.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

using internal::InvalidationLog;
using Scope = internal::Invalidation::Scope;

TEST(InvalidationLog, TellsWhatFollowedACountAlsoWhereTheCountWraps) {
  InvalidationLog log;
  log.Restart(UINT32_MAX - 1);
  log.Add(UINT32_MAX, {Scope::kFile, "a", "", true});
  log.Add(0, {Scope::kTable, "t", "", true});
  log.Add(1, {Scope::kFile, "b", "", true});
  const auto found = log.Between(UINT32_MAX, 0).value_or(std::vector<internal::Announcement>());
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].name, "t");
  EXPECT_FALSE(log.Between(UINT32_MAX - 2, 1));
  EXPECT_FALSE(log.Between(0, 2));

  EXPECT_TRUE(log.MayCover(UINT32_MAX, "any"));
  EXPECT_TRUE(log.MayCover(0, "b"));
  EXPECT_FALSE(log.MayCover(0, "a"));
  EXPECT_FALSE(log.MayCover(1, "b"));
}

TEST(InvalidationLog, WhatItHasForgottenMayHaveCoveredAnything) {
  InvalidationLog log;
  log.Restart(0);
  for (uint32_t count = 1; count <= 3; ++count)
    log.Add(count, {Scope::kFile, std::string(InvalidationLog::kMaxBytes / 3, 'x'), "", true});
  EXPECT_FALSE(log.Between(0, 3));
  EXPECT_TRUE(log.MayCover(0, "any"));
  EXPECT_TRUE(log.Between(1, 3));
  EXPECT_FALSE(log.MayCover(1, "any"));
}

}  // namespace
}  // namespace datacache::test
