#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace datacache::internal {

// Keeps up to `max_idle` objects for reuse, so that a hot path need not allocate. Thread-safe.
template <typename T>
class Pool {
 public:
  struct GiveBack {
    Pool* pool;
    void operator()(T* object) const { pool->Keep(std::unique_ptr<T>(object)); }
  };
  using Lease = std::unique_ptr<T, GiveBack>;

  explicit Pool(size_t max_idle) { idle_.reserve(max_idle); }

  Lease Take() {
    {
      const std::lock_guard lock(mutex_);
      if (!idle_.empty()) {
        Lease lease(idle_.back().release(), {this});
        idle_.pop_back();
        return lease;
      }
    }
    return Lease(new T(), {this});
  }

 private:
  void Keep(std::unique_ptr<T> object) {
    const std::lock_guard lock(mutex_);
    if (idle_.size() < idle_.capacity()) idle_.push_back(std::move(object));
  }

  std::mutex mutex_;
  std::vector<std::unique_ptr<T>> idle_;
};

}  // namespace datacache::internal
