#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <vector>

#include "base/sync/striped.h"

namespace datacache::internal {

// Keeps idle objects for reuse, so that a hot path need not allocate. Each thread gets an object
// of its own at first, and then gets that back, so that threads do not pass cache lines around.
// Only threads that share a slot take the objects of others. Thread-safe, and takes no lock.
template <typename T>
class Pool {
 public:
  explicit Pool(size_t max_idle_count = std::max<size_t>(StripeCount() / 2, 32))
      : slots_(max_idle_count) {}

  struct GiveBack {
    Pool* pool;
    void operator()(T* object) const { pool->Keep(object); }
  };
  using Lease = std::unique_ptr<T, GiveBack>;

  ~Pool() {
    for (const Slot& slot : slots_) delete slot.idle.load();
  }

  Lease Take() {
    const size_t own = OwnSlot();
    const bool is_first = !slots_[own].was_used && !slots_[own].was_used.exchange(true);
    for (size_t i = 0; i < (is_first ? 1 : slots_.size()); ++i) {
      std::atomic<T*>& idle = slots_[Wrapped(own + i)].idle;
      if (idle.load(std::memory_order_relaxed) == nullptr) continue;
      if (T* const object = idle.exchange(nullptr)) return Lease(object, {this});
    }
    return Lease(new T(), {this});
  }

 private:
  struct alignas(128) Slot {
    std::atomic<T*> idle = nullptr;
    std::atomic<bool> was_used = false;
  };

  size_t Wrapped(size_t slot) const { return slot < slots_.size() ? slot : slot % slots_.size(); }
  size_t OwnSlot() const { return Wrapped(ThreadIndex()); }

  void Keep(T* object) {
    for (size_t own = OwnSlot(), i = own; i < own + slots_.size(); ++i) {
      if (T* none = nullptr; slots_[Wrapped(i)].idle.compare_exchange_strong(none, object)) return;
    }
    delete object;
  }

  std::vector<Slot> slots_;
};

}  // namespace datacache::internal
