#pragma once

#include <absl/cleanup/cleanup.h>
#include <absl/functional/function_ref.h>

#include <cstddef>

#include "base/return_if_error.h"
#include "base/sync/mutex.h"
#include "base/sync/wait.h"

namespace datacache::internal {

// Lets threads do one step each, in the order of their numbers. Thread-safe.
class Turns {
 public:
  // Runs `step` after those of all lower numbers, unless the context ends first. Each number from 0
  // on must take its turn once.
  Status Take(size_t number, const CallContext& context, absl::FunctionRef<void()> step) {
    {
      MutexLock lock(mutex_);
      RETURN_IF_ERROR(WaitUntil(changed_, lock, context, [&] { return next_ == number; }));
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
  size_t next_ = 0;
};

}  // namespace datacache::internal
