#pragma once

#include <memory>
#include <utility>

namespace datacache::internal {

// The one friend of the public classes: makes them, and reaches their hidden state.
struct Access {
  template <typename T, typename Impl>
  static T Make(Impl&& impl) {
    return T(std::forward<Impl>(impl));
  }

  template <typename T, typename Impl>
  static std::unique_ptr<T> MakeUnique(Impl&& impl) {
    return std::unique_ptr<T>(new T(std::forward<Impl>(impl)));
  }

  template <typename T>
  static const auto& ImplOf(const T& object) {
    return object.impl_;
  }
};

}  // namespace datacache::internal
