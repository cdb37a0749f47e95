#pragma once

#include <absl/cleanup/cleanup.h>
#include <absl/functional/function_ref.h>

#include <condition_variable>
#include <cstddef>
#include <mutex>

#include "base/wait.h"

namespace datacache::internal {

// Lets threads do one step each, in the order of their numbers. Thread-safe.
class Turns {
 public:
  // Runs `step` after those of all lower numbers, unless the context ends first. Each number from 0
  // on must take its turn once.
  Status Take(size_t number, const CallContext& context, absl::FunctionRef<void()> step) {
    std::unique_lock lock(mutex_);
    Status waited = WaitUntil(changed_, lock, context, [&] { return next_ == number; });
    if (!waited.ok()) return waited;
    lock.unlock();
    const absl::Cleanup pass_on = [&] {
      lock.lock();
      ++next_;
      changed_.notify_all();
    };
    step();
    return {};
  }

 private:
  std::mutex mutex_;
  std::condition_variable_any changed_;
  size_t next_ = 0;
};

}  // namespace datacache::internal
