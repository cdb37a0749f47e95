#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "base/sync/thread_index.h"

namespace datacache::internal {

// Keeps idle objects for reuse, so that a hot path need not allocate. A thread usually gets back
// the object that it used last, which is still in its processor's cache. Thread-safe, and takes no
// lock.
template <typename T, size_t kMaxIdleCount = 32>
class Pool {
 public:
  struct GiveBack {
    Pool* pool;
    void operator()(T* object) const { pool->Keep(object); }
  };
  using Lease = std::unique_ptr<T, GiveBack>;

  ~Pool() {
    for (const Slot& slot : slots_) delete slot.idle.load();
  }

  Lease Take() {
    for (size_t own = ThreadIndex(), i = own; i < own + slots_.size(); ++i) {
      std::atomic<T*>& idle = slots_[i % slots_.size()].idle;
      if (idle.load(std::memory_order_relaxed) == nullptr) continue;
      if (T* const object = idle.exchange(nullptr)) return Lease(object, {this});
    }
    return Lease(new T(), {this});
  }

 private:
  struct alignas(64) Slot {
    std::atomic<T*> idle = nullptr;
  };

  void Keep(T* object) {
    for (size_t own = ThreadIndex(), i = own; i < own + slots_.size(); ++i) {
      if (T* none = nullptr; slots_[i % slots_.size()].idle.compare_exchange_strong(none, object))
        return;
    }
    delete object;
  }

  std::array<Slot, kMaxIdleCount> slots_{};
};

}  // namespace datacache::internal
