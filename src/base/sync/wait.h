#pragma once

#include "base/return_if_error.h"
#include "base/sync/mutex.h"
#include "datacache/call_context.h"
#include "datacache/status.h"

namespace datacache::internal {

// Waits until `done()` is true, or returns the reason why `context` ended first. `done` is called
// with `lock` held, which Clang cannot see through the template. It is all in this header, so the
// adapters can use it too.
template <typename Predicate>
Status WaitUntil(CondVar& changed, MutexLock& lock, const CallContext& context,
                 Predicate done) ABSL_NO_THREAD_SAFETY_ANALYSIS {
  while (!done()) {
    RETURN_IF_ERROR(context.Check());
    if (context.deadline) {
      changed.wait_until(lock, context.stop, *context.deadline, done);
    } else {
      changed.wait(lock, context.stop, done);
    }
  }
  return {};
}

}  // namespace datacache::internal
