#include "block/owner/claim_table.h"

#include "base/access.h"
#include "block/block_store.h"
#include "support/cache_fixture.h"
#include "support/fake_clock.h"

namespace datacache::test {
namespace {

class Claims : public CacheFixture {
 protected:
  Claims() {
    Simulate();
    Open();
    file_ = internal::Access::ImplOf(blocks())->OpenFile(RemoteFile(1, kBlock).id, {});
  }

  FakeClock time_;
  internal::ClaimTable::Handle file_;
  internal::Claimant holder_;
  internal::Claimant other_;
  internal::ClaimTable table_{time_, std::chrono::seconds(2), 0};
};

TEST_F(Claims, LapseWhenTheirProcessIsSilent) {
  holder_.last_heard = time_.Now();
  ASSERT_NE(table_.Claim(holder_, file_, 0), 0U);
  time_.Advance(std::chrono::seconds(1));
  EXPECT_TRUE(table_.IsClaimedByOther(other_, *file_, 0));
  time_.Advance(std::chrono::seconds(1));
  EXPECT_FALSE(table_.IsClaimedByOther(other_, *file_, 0));
}

// A guest that finds no room at the owner cannot end its claim, but is still heard from.
TEST_F(Claims, LapseAfterTenSecondsEvenIfTheirProcessIsHeardFrom) {
  const uint64_t lost = table_.Claim(holder_, file_, 0);
  time_.Advance(std::chrono::seconds(9));
  EXPECT_EQ(table_.Claim(other_, file_, 0), 0U);

  time_.Advance(std::chrono::seconds(1));
  EXPECT_FALSE(table_.IsClaimedByOther(other_, *file_, 0));
  EXPECT_NE(table_.Claim(other_, file_, 0), 0U);
  table_.End(lost);
  EXPECT_TRUE(table_.IsClaimedByOther(holder_, *file_, 0));
}

}  // namespace
}  // namespace datacache::test
