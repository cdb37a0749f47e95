#pragma once

#include <chrono>
#include <cstdint>
#include <thread>

#include "base/sync/mutex.h"
#include "warmup/pacer.h"

namespace datacache::bench {

// A device or a link of fixed bandwidth, which serves requests in order of arrival.
class Throttle {
 public:
  explicit Throttle(uint64_t bytes_per_second) : pacer_(bytes_per_second) {}

  void Pass(uint64_t bytes) {
    const internal::SteadyTime done_at = [&] {
      const internal::MutexLock lock(mutex_);
      return pacer_.Reserve(0, pacer_.Reserve(bytes, std::chrono::steady_clock::now()));
    }();
    std::this_thread::sleep_until(done_at);
  }

 private:
  internal::Mutex mutex_;
  internal::Pacer pacer_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::bench
