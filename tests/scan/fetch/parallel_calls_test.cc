#include "scan/fetch/parallel_calls.h"

#include <gtest/gtest.h>

#include <mutex>
#include <set>

#include "support/pattern_source.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

class ParallelCallsTest : public testing::Test {
 protected:
  using Shares = std::set<std::pair<size_t, size_t>>;

  Shares SharesOf(internal::ParallelCalls& calls, size_t item_count) {
    std::mutex mutex;
    Shares shares;
    EXPECT_OK(
        calls.Run(context, item_count, [&](const internal::ReadContext&, size_t first, size_t end) {
          const std::lock_guard lock(mutex);
          shares.emplace(first, end);
          return Status();
        }));
    return shares;
  }

  PatternSource source{1};
  const CallContext call{};
  ReadCounters counters;
  const std::shared_ptr<const internal::StoredFile> file;
  const FileId id{};
  const std::shared_ptr<internal::FileAccount> account;
  const internal::ReadContext context{
      {source, nullptr, call, counters}, file, id, account, Fill::kSync, BlockQueue::kNormal, {}};
};

TEST_F(ParallelCallsTest, ItemsAreDividedEvenlyAmongABoundedNumberOfCalls) {
  internal::ParallelCalls few(2);
  EXPECT_EQ(SharesOf(few, 0), Shares());
  EXPECT_EQ(SharesOf(few, 2), (Shares{{0, 1}, {1, 2}}));
  EXPECT_EQ(SharesOf(few, 10), (Shares{{0, 3}, {3, 6}, {6, 10}}));
  internal::ParallelCalls many(100);
  EXPECT_EQ(SharesOf(many, 500).size(), internal::ParallelCalls::kMaxCallsPerRead);
}

// So a source that overlaps the ranges of one call loses nothing.
TEST_F(ParallelCallsTest, WithNoThreadFreeOneCallGetsAllItems) {
  internal::ParallelCalls calls(1);
  EXPECT_OK(calls.Run(context, 2, [&](const internal::ReadContext&, size_t first, size_t) {
    if (first == 0) {
      EXPECT_EQ(SharesOf(calls, 8), (Shares{{0, 8}}));
    }
    return Status();
  }));
  EXPECT_EQ(SharesOf(calls, 8).size(), 2);
}

}  // namespace
}  // namespace datacache::test
