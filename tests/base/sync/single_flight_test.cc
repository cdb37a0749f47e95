#include "base/sync/single_flight.h"

#include <gtest/gtest.h>

#include <stdexcept>

#include "support/concurrency.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

class SingleFlightTest : public testing::Test {
 protected:
  using Answer = Result<std::shared_ptr<const int>>;

  static Answer Give(int value) { return std::make_shared<const int>(value); }

  void AwaitWaiters(size_t count) const {
    EXPECT_TRUE(Eventually([&] { return flights.waiter_count() == count; }));
  }

  internal::SingleFlight<int> flights;
};

TEST_F(SingleFlightTest, WaitersGetTheValueOfTheOneRunAndALaterCallerRunsAgain) {
  std::atomic<int> run_count = 0;
  RunThreads(8, [&](size_t) {
    const auto work = [&] {
      const int run = ++run_count;
      if (run == 1) AwaitWaiters(7);
      return Give(run);
    };
    EXPECT_EQ(*ValueOf(flights.Run("key", {}, work)), 1);
  });
  EXPECT_EQ(*ValueOf(flights.Run("key", {}, [] { return Give(2); })), 2);
}

TEST_F(SingleFlightTest, AnotherKeyDoesNotWait) {
  const auto outer = [&] { return flights.Run("other", {}, [] { return Give(2); }); };
  EXPECT_EQ(*ValueOf(flights.Run("key", {}, outer)), 2);
}

TEST_F(SingleFlightTest, AfterAnErrorOrAnExceptionAWaiterRunsItsOwnWork) {
  for (const bool throws : {false, true}) {
    std::jthread waiter;
    const auto failing = [&]() -> Answer {
      waiter = std::jthread(
          [&] { EXPECT_EQ(*ValueOf(flights.Run("key", {}, [] { return Give(2); })), 2); });
      AwaitWaiters(1);
      if (throws) throw std::domain_error("mine");
      return Status(StatusCode::kIoError, "mine");
    };
    if (throws) {
      EXPECT_THROW(static_cast<void>(flights.Run("key", {}, failing)), std::domain_error);
    } else {
      EXPECT_TRUE(HasCode(flights.Run("key", {}, failing), StatusCode::kIoError, "mine"));
    }
  }
}

TEST_F(SingleFlightTest, AWaiterThatIsCancelledLeavesWhileTheWorkGoesOn) {
  const auto work = [&] {
    const std::jthread waiter([&](const std::stop_token& stop) {
      EXPECT_TRUE(
          HasCode(flights.Run("key", {stop}, [] { return Give(2); }), StatusCode::kCancelled));
    });
    AwaitWaiters(1);
    return Give(1);
  };
  EXPECT_EQ(*ValueOf(flights.Run("key", {}, work)), 1);
  EXPECT_EQ(flights.waiter_count(), 0);
}

}  // namespace
}  // namespace datacache::test
