// Turns the cache's errors into exceptions.
#pragma once

#include <stdexcept>
#include <utility>

#include <datacache/status.h>

namespace example {

template <typename T>
T ValueOf(datacache::Result<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

inline void Check(const datacache::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

}  // namespace example
