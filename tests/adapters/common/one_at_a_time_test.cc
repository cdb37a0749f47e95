#include "adapters/common/one_at_a_time.h"

#include <gtest/gtest.h>

#include <stdexcept>

#include "support/status_matchers.h"

namespace datacache::test {
namespace {

TEST(OneAtATime, ACallerWhoseContextEndsGivesUpAndAnExceptionFreesTheTurn) {
  internal::OneAtATime turns;
  std::stop_source cancelled;
  cancelled.request_stop();
  const auto try_a_turn = [&] {
    return turns.Run({cancelled.get_token()}, [] { return Status(); });
  };
  EXPECT_TRUE(HasCode(turns.Run({}, try_a_turn), StatusCode::kCancelled));
  const auto failing = []() -> Status { throw std::domain_error("mine"); };
  EXPECT_THROW(static_cast<void>(turns.Run({}, failing)), std::domain_error);
  EXPECT_OK(try_a_turn());
}

}  // namespace
}  // namespace datacache::test
