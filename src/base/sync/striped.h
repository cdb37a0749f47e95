// State that many threads update is kept in stripes, each on cache lines of its own. A thread
// writes only its own stripe, so threads on different processors do not take lines from each other.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <memory>
#include <thread>

#include "base/sync/thread_index.h"

namespace datacache::internal {

// A power of two, and several times the number of processors.
inline size_t StripeCount() {
  static const size_t kCount =
      std::clamp<size_t>(std::bit_ceil(4 * size_t{std::thread::hardware_concurrency()}), 32, 256);
  return kCount;
}

// One T for each stripe. Each stripe in the first half belongs to one thread, and all further
// threads share the second half. So a T must be thread-safe.
template <typename T>
class Striped {
 public:
  size_t size() const { return size_; }
  T& operator[](size_t stripe) const { return stripes_[stripe].value; }

  size_t OwnIndex() const {
    const size_t thread = ThreadIndex();
    return HasOneThread(thread) ? thread : (thread | size_ / 2) & (size_ - 1);
  }
  T& Own() const { return (*this)[OwnIndex()]; }
  bool HasOneThread(size_t stripe) const { return stripe < size_ / 2; }

 private:
  // Processors fetch cache lines in pairs.
  struct alignas(128) Stripe {
    T value{};
  };

  size_t size_ = StripeCount();
  std::unique_ptr<Stripe[]> stripes_ = std::make_unique<Stripe[]>(size_);
};

// Hands out shared pointers to one object. Each stripe has a reference count of its own, where
// copies of one shared_ptr would all write the same count. Thread-safe.
template <typename T>
class StripedSharedPtr {
 public:
  explicit StripedSharedPtr(const std::shared_ptr<T>& object) {
    struct alignas(128) Owner {
      std::shared_ptr<T> object;
    };
    for (size_t i = 0; i < pointers_.size(); ++i)
      pointers_[i] = {std::make_shared<Owner>(Owner{object}), object.get()};
  }

  std::shared_ptr<T> Get() const { return pointers_.Own(); }

 private:
  Striped<std::shared_ptr<T>> pointers_;
};

}  // namespace datacache::internal
