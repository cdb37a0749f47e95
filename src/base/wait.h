#pragma once

#include <condition_variable>
#include <mutex>

#include "datacache/call_context.h"
#include "datacache/status.h"

namespace datacache::internal {

// Waits until `done()`, or gives the reason why `context` ended first.
template <typename Mutex, typename Predicate>
Status WaitUntil(std::condition_variable_any& changed, std::unique_lock<Mutex>& lock,
                 const CallContext& context, Predicate done) {
  while (!done()) {
    if (Status ended = context.Check(); !ended.ok()) return ended;
    if (context.deadline) {
      changed.wait_until(lock, context.stop, *context.deadline, done);
    } else {
      changed.wait(lock, context.stop, done);
    }
  }
  return {};
}

}  // namespace datacache::internal
