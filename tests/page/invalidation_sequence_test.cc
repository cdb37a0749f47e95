#include "page/invalidation_sequence.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

TEST(InvalidationSequence, ALoadIsStaleOnlyIfALaterInvalidationCoversIt) {
  using internal::Invalidation;
  using internal::KeySpace;
  const auto is_stale = [](const Invalidation& what, KeySpace space, const PageOptions& labels) {
    internal::InvalidationSequence sequence;
    const uint64_t before = sequence.Current();
    sequence.Record(what);
    EXPECT_FALSE(sequence.IsStale(sequence.Current(), space, "key", labels));
    return sequence.IsStale(before, space, "key", labels);
  };
  EXPECT_TRUE(is_stale(Invalidation::Everything(), KeySpace::kHost, {}));
  EXPECT_TRUE(is_stale(Invalidation::File("f"), KeySpace::kHost, {"f"}));
  EXPECT_FALSE(is_stale(Invalidation::File(""), KeySpace::kHost, {}));
  EXPECT_FALSE(is_stale(Invalidation::File("g"), KeySpace::kScan, {"f"}));
  EXPECT_FALSE(is_stale(Invalidation::Table("t"), KeySpace::kHost, {"f"}));
  EXPECT_TRUE(is_stale(Invalidation::Table("t"), KeySpace::kScan, {"f"}))
      << "another reader may have named that table for the file";
  EXPECT_FALSE(is_stale(Invalidation::Table("t"), KeySpace::kScan, {"f", "u"}));
}

}  // namespace
}  // namespace datacache::test
