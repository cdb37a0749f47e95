#include "base/sync/gate.h"

#include <gtest/gtest.h>

#include <optional>

#include "support/concurrency.h"

namespace datacache::test {
namespace {

TEST(Gate, ClosingRefusesNewPassesAndWaitsForThoseInside) {
  using Pass = internal::Gate::Pass;
  internal::Gate gate;
  std::optional<Pass> inside(std::in_place, gate);
  ASSERT_TRUE(static_cast<bool>(*inside));
  std::atomic<bool> has_left = false;
  std::jthread closer([&] {
    gate.CloseAndWait();
    EXPECT_TRUE(has_left);
  });
  EXPECT_TRUE(Eventually([&] { return !Pass(gate); }));
  has_left = true;
  inside.reset();
  closer.join();

  gate.Reopen();
  EXPECT_TRUE(static_cast<bool>(Pass(gate)));
}

}  // namespace
}  // namespace datacache::test
