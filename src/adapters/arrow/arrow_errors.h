#pragma once

#include <exception>
#include <utility>

#include <arrow/result.h>

#include "datacache/status.h"

namespace datacache::internal {

// Carries one of Arrow's errors through the cache, which passes a callback's exception on.
struct ArrowFailure final : std::exception {
  explicit ArrowFailure(arrow::Status error) : status(std::move(error)) {}
  const char* what() const noexcept override { return status.message().c_str(); }

  arrow::Status status;
};

inline void ThrowIfFailed(arrow::Status status) {
  if (!status.ok()) throw ArrowFailure(std::move(status));
}

template <typename T>
T ValueOrThrow(arrow::Result<T> result) {
  ThrowIfFailed(result.status());
  return result.MoveValueUnsafe();
}

// Arrow expects no exception, and one on its threads would end the process.
template <typename Work>
auto CatchForArrow(Work work) -> decltype(work()) {
  try {
    return work();
  } catch (const ArrowFailure& failure) {
    return failure.status;
  } catch (const std::bad_alloc&) {
    return arrow::Status::OutOfMemory("datacache is out of memory");
  } catch (const std::exception& exception) {
    return arrow::Status::UnknownError(exception.what());
  }
}

arrow::Status ToArrow(const Status& status);

// Whether the origin gave no answer or a server error, rather than a refusal.
bool MeansUnreachable(const arrow::Status& error);

}  // namespace datacache::internal
