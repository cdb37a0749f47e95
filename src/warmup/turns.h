#pragma once

#include <absl/cleanup/cleanup.h>
#include <absl/functional/function_ref.h>

#include <cstddef>

#include "base/return_if_error.h"
#include "base/sync/mutex.h"
#include "base/sync/wait.h"

namespace datacache::internal {

// Lets threads do one step each, in the order of their numbers. Thread-safe. A step does not run
// under the lock.
class Turns {
 public:
  // Runs `step` once the steps of all lower numbers have run, unless the context ends first. Every
  // number from 0 upwards must be taken exactly once.
  Status Take(size_t number, const CallContext& context, absl::FunctionRef<void()> step) {
    {
      MutexLock lock(mutex_);
      RETURN_IF_ERROR(
          WaitUntil(changed_, lock, context,
                    [&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return next_ == number; }));
    }
    const absl::Cleanup pass_on = [&] {
      const MutexLock lock(mutex_);
      ++next_;
      changed_.notify_all();
    };
    step();
    return {};
  }

 private:
  Mutex mutex_;
  CondVar changed_;
  size_t next_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace datacache::internal
