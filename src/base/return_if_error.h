// How a function passes an error on to its caller. It is all in this header, so the adapters can
// use it too.
#pragma once

#include "datacache/status.h"

namespace datacache::internal {

inline Status StatusOf(const Status& status) { return status; }

template <typename T>
Status StatusOf(const Result<T>& result) {
  return result.status();
}

}  // namespace datacache::internal

// Evaluates a Status or a Result once. If it is an error, the enclosing function returns its
// Status.
#define RETURN_IF_ERROR(expression)                                        \
  do {                                                                     \
    if (const auto& checked_outcome = (expression); !checked_outcome.ok()) \
      return ::datacache::internal::StatusOf(checked_outcome);             \
  } while (false)
