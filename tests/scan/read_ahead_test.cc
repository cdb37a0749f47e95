#include "scan/read_ahead.h"

#include <gtest/gtest.h>

#include <utility>
#include <vector>

namespace datacache::test {
namespace {

using AheadRanges = std::vector<std::pair<uint64_t, uint64_t>>;

// Makes consecutive reads, and returns the ranges that they ask to load.
AheadRanges ReadInARow(internal::ReadAhead& ahead, uint64_t offset, uint64_t size, int count) {
  AheadRanges ranges;
  for (; count > 0; --count, offset += size) {
    const internal::ByteRange range = ahead.OnRead(offset, size);
    if (range.begin < range.end) ranges.emplace_back(range.begin, range.end);
  }
  return ranges;
}

TEST(ReadAheadTest, BeginsAtTheFourthReadWithAsMuchAsWasRead) {
  internal::ReadAhead ahead(100, 10'000);
  EXPECT_EQ(ReadInARow(ahead, 1000, 100, 3), AheadRanges());
  EXPECT_EQ(ReadInARow(ahead, 1300, 100, 1), (AheadRanges{{1400, 1800}}));
}

TEST(ReadAheadTest, AsksAgainOnlyWhenHalfOfTheWindowIsUsedAndKeepsToItsLimit) {
  internal::ReadAhead ahead(100, 400);
  EXPECT_EQ(ReadInARow(ahead, 0, 100, 9), (AheadRanges{{400, 800}, {800, 1000}, {1000, 1200}}));
}

TEST(ReadAheadTest, AJumpStartsTheCountAgain) {
  internal::ReadAhead ahead(100, 400);
  ReadInARow(ahead, 5000, 100, 9);
  EXPECT_EQ(ReadInARow(ahead, 100, 100, 4), (AheadRanges{{500, 900}}));
}

TEST(ReadAheadTest, SmallReadsGetNoneUntilTheyAddUpToABlock) {
  internal::ReadAhead ahead(100, 400);
  EXPECT_EQ(ReadInARow(ahead, 5, 10, 9), AheadRanges());
  EXPECT_EQ(ReadInARow(ahead, 95, 10, 1), (AheadRanges{{200, 300}}));
}

TEST(ReadAheadTest, ALimitOfZeroIsOffAndAnyOtherAllowsABlock) {
  internal::ReadAhead off(100, 0);
  EXPECT_EQ(ReadInARow(off, 0, 100, 20), AheadRanges());
  internal::ReadAhead least(100, 1);
  EXPECT_EQ(ReadInARow(least, 0, 100, 4), (AheadRanges{{400, 500}}));
}

}  // namespace
}  // namespace datacache::test
