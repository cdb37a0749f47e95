#pragma once

#include <chrono>
#include <cstdint>
#include <thread>

#include "base/sync/guarded.h"
#include "warmup/pacer.h"

namespace datacache::bench {

// A device or a link of fixed bandwidth, which serves requests in order of arrival.
class Throttle {
 public:
  explicit Throttle(uint64_t bytes_per_second) : pacer_(bytes_per_second) {}

  void Pass(uint64_t bytes) {
    const internal::SteadyTime done_at = [&] {
      const auto pacer = pacer_.Lock();
      return pacer->Reserve(0, pacer->Reserve(bytes, std::chrono::steady_clock::now()));
    }();
    std::this_thread::sleep_until(done_at);
  }

 private:
  internal::Guarded<internal::Pacer> pacer_;
};

}  // namespace datacache::bench
