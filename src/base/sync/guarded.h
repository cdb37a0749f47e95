#pragma once

#include <atomic>
#include <mutex>
#include <thread>
#include <utility>

#include "base/sync/mutex.h"

namespace datacache::internal {

// An object that can be reached only with its mutex held. `Lock()->Call()` holds it to the end of
// the whole statement, so such a statement should do nothing else.
template <typename T>
class Guarded {
 public:
  class Locked {
   public:
    T* operator->() const { return object_; }
    T& operator*() const { return *object_; }

   private:
    friend class Guarded;
    template <typename... How>
    Locked(Mutex& mutex, T& object, How... how) ABSL_NO_THREAD_SAFETY_ANALYSIS
        : lock_(mutex, how...),
          object_(&object) {}

    MutexLock lock_;
    T* object_;
  };

  template <typename... Args>
  explicit Guarded(Args&&... args) : object_(std::forward<Args>(args)...) {}

  Locked Lock() const { return Locked(mutex_, object_); }
  Locked LockAfterOthers() const { return Locked(mutex_, object_, kAfterWaiters); }

 private:
  mutable Mutex mutex_;
  mutable T object_;
};

}  // namespace datacache::internal
