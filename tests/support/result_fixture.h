#pragma once

#include <gtest/gtest.h>

#include "datacache/data_cache.h"
#include "facade/caches.h"
#include "support/fake_clock.h"
#include "support/status_matchers.h"

namespace datacache::test {

using Dependencies = std::vector<Dependency>;

// The ResultCache of a DataCache whose clock the test moves.
class ResultFixture : public testing::Test {
 protected:
  void Change(const std::function<void(ResultCacheOptions&)>& change) {
    change(limits);
    ASSERT_OK(cache.SetOptions(limits));
  }

  std::chrono::system_clock::time_point SecondsAgo(int seconds) const {
    return std::chrono::system_clock::time_point(
        std::chrono::seconds(int64_t{clock->UnixSeconds()} - seconds));
  }

  const std::shared_ptr<FakeClock> clock = std::make_shared<FakeClock>();
  const std::unique_ptr<DataCache> facade =
      ValueOf(internal::OpenDataCache({.block_cache = {.enabled = false}}, {.clock = clock}));
  ResultCache& cache = facade->result_cache();
  ResultCacheOptions limits;
  QueryKey key{"SELECT 1", "db", "ann"};
};

}  // namespace datacache::test
