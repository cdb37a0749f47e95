#include "scan/fill/in_flight_table.h"

#include "base/access.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

class InFlightTableTest : public CacheFixture {
 protected:
  InFlightTableTest() {
    Simulate();
    Open();
    file = OpenStored();
  }

  std::shared_ptr<const internal::StoredFile> OpenStored() const {
    return internal::Access::ImplOf(blocks())->OpenFile(remote.id, {});
  }

  const RemoteFile remote{1, 4 * kBlock};
  std::shared_ptr<const internal::StoredFile> file;
  internal::InFlightTable table;
};

TEST_F(InFlightTableTest, ABlockHasOneLoaderUntilItsClaimEnds) {
  auto first = table.FindOrClaim(*file, 0);
  ASSERT_TRUE(first.claim && !first.load);
  const auto second = table.FindOrClaim(*OpenStored(), 0);
  EXPECT_FALSE(second.claim);
  EXPECT_EQ(second.load.get(), &first.claim->load());
  EXPECT_FALSE(table.Find(*file, 1));
  first.claim.reset();
  EXPECT_FALSE(table.Find(*file, 0));
}

TEST_F(InFlightTableTest, ALoadFromBeforeAnInvalidationIsNotFoundAfterIt) {
  const auto first = table.FindOrClaim(*file, 0);
  ASSERT_OK(cache->Invalidate(remote.id.name));
  EXPECT_FALSE(table.Find(*OpenStored(), 0));
}

TEST_F(InFlightTableTest, AWaiterWakesWithTheBytesOrWithNone) {
  for (const bool publishes : {true, false}) {
    auto found = table.FindOrClaim(*file, 0);
    const auto load = table.Find(*file, 0);
    const std::jthread waiter([&] {
      EXPECT_OK(table.Await(*load, {}));
      EXPECT_EQ(load->bytes().size(), publishes ? 10 : 0);
    });
    EXPECT_TRUE(Eventually([&] { return table.waiter_count() == 1; }));
    const auto bytes = std::make_shared<Bytes>(10);
    publishes ? found.claim->Publish(bytes, *bytes) : found.claim.reset();
  }
}

}  // namespace
}  // namespace datacache::test
