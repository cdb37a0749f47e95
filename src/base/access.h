#pragma once

#include <memory>
#include <utility>

namespace datacache::internal {

// The only friend of the public classes. Code inside the library uses it to construct them and to
// reach their hidden state.
struct Access {
  template <typename T, typename... Parts>
  static T Make(Parts&&... parts) {
    return T(std::forward<Parts>(parts)...);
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
