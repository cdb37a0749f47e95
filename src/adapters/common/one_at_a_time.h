#pragma once

#include "base/return_if_error.h"
#include "base/sync/mutex.h"
#include "base/sync/wait.h"
#include "datacache/call_context.h"

namespace datacache::internal {

// Lets one thread at a time run slow work, such as a call of the host. Unlike with a mutex, the
// other threads wait only as long as their contexts allow. Thread-safe. The work runs outside its
// mutex.
class OneAtATime {
 public:
  // Returns the Status of `work`, or the reason why `context` ended before its turn came.
  template <typename Work>
  Status Run(const CallContext& context, Work work) {
    MutexLock lock(mutex_);
    const auto is_free = [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return !is_taken_; };
    RETURN_IF_ERROR(WaitUntil(freed_, lock, context, is_free));
    is_taken_ = true;
    lock.unlock();
    const Turn turn{*this};
    return work();
  }

 private:
  struct Turn {
    ~Turn() {
      const MutexLock lock(owner.mutex_);
      owner.is_taken_ = false;
      owner.freed_.notify_all();
    }
    OneAtATime& owner;
  };

  Mutex mutex_;
  CondVar freed_;
  bool is_taken_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
