#include <malloc.h>

#include "support/concurrency.h"
#include "support/result_fixture.h"

namespace datacache::test {
namespace {

class ResultMemory : public ResultFixture {
 protected:
  static double HeapInUse() {
    const struct mallinfo2 heap = mallinfo2();
    return static_cast<double>(heap.uordblks + heap.hblkhd);
  }
};

TEST_F(ResultMemory, UsedBytesAreWhatTheHeapGaveOut) {
  if (kIsSanitized) GTEST_SKIP() << "the sanitizers have their own malloc";
  for (const size_t partition_count : {0U, 3U, 20U}) {
    const auto own = ValueOf(ResultCache::Open());
    const double before = HeapInUse();
    for (int i = 0; i < 2000; ++i) {
      Dependencies read = {{"warehouse.sales.orders", "", 1}};
      for (size_t day = 0; day < partition_count; ++day)
        read.push_back({"warehouse.sales.orders", "day=" + std::to_string(day), 1});
      ASSERT_OK(own->Insert({"SELECT count(*) FROM orders WHERE id = " + std::to_string(i)}, read,
                            {std::string(40, 'x'), 1}));
    }
    EXPECT_NEAR((HeapInUse() - before) / static_cast<double>(own->stats().used_bytes), 1, 0.04)
        << partition_count;
  }
}

}  // namespace
}  // namespace datacache::test
