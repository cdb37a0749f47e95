// Lets the codec walk over a struct without a list of its fields, which could fall behind.
#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>

#include "datacache/block_cache.h"

namespace datacache::internal {

struct AnyField {
  template <typename T>
  operator T() const;  // NOLINT(google-explicit-constructor): it is never called
};

// A struct has as many fields as its longest list of initializers.
template <typename T, typename... Fields>
constexpr size_t FieldCountOf() {
  if constexpr (requires { T{Fields()..., AnyField()}; }) {
    return FieldCountOf<T, Fields..., AnyField>();
  } else {
    return sizeof...(Fields);
  }
}

// Returns references to the fields of a plain struct, in their order.
template <typename T>
auto FieldsOf(T& value) {
  constexpr size_t kCount = FieldCountOf<std::remove_const_t<T>>();
  if constexpr (kCount == 1) {
    auto& [a] = value;
    return std::tie(a);
  } else if constexpr (kCount == 2) {
    auto& [a, b] = value;
    return std::tie(a, b);
  } else if constexpr (kCount == 3) {
    auto& [a, b, c] = value;
    return std::tie(a, b, c);
  } else if constexpr (kCount == 4) {
    auto& [a, b, c, d] = value;
    return std::tie(a, b, c, d);
  } else if constexpr (kCount == 5) {
    auto& [a, b, c, d, e] = value;
    return std::tie(a, b, c, d, e);
  } else if constexpr (kCount == 6) {
    auto& [a, b, c, d, e, f] = value;
    return std::tie(a, b, c, d, e, f);
  } else if constexpr (kCount == 7) {
    auto& [a, b, c, d, e, f, g] = value;
    return std::tie(a, b, c, d, e, f, g);
  } else if constexpr (kCount == 8) {
    auto& [a, b, c, d, e, f, g, h] = value;
    return std::tie(a, b, c, d, e, f, g, h);
  } else if constexpr (kCount == 9) {
    auto& [a, b, c, d, e, f, g, h, i] = value;
    return std::tie(a, b, c, d, e, f, g, h, i);
  } else if constexpr (kCount == 10) {
    auto& [a, b, c, d, e, f, g, h, i, j] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j);
  } else if constexpr (std::is_same_v<std::remove_const_t<T>, DiskStats>) {
    auto& [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v);
  } else {
    static_assert(kCount == 0, "add a branch for a struct with this many fields");
    return std::tuple();
  }
}

}  // namespace datacache::internal
