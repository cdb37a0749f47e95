#pragma once

#include <mutex>
#include <utility>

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
    Locked(std::mutex& mutex, T& object) : lock_(mutex), object_(&object) {}

    std::lock_guard<std::mutex> lock_;
    T* object_;
  };

  template <typename... Args>
  explicit Guarded(Args&&... args) : object_(std::forward<Args>(args)...) {}

  Locked Lock() const { return Locked(mutex_, object_); }

 private:
  mutable std::mutex mutex_;
  mutable T object_;
};

}  // namespace datacache::internal
