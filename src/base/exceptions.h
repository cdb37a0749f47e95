#pragma once

#include <exception>

#include "base/text.h"

namespace datacache::internal {

// For work that calls the host where no caller could take an exception. It returns a Status.
template <typename Work>
Status WithoutException(const Work& work) {
  try {
    return work();
  } catch (const std::exception& error) {
    return {StatusCode::kIoError, Concat("an exception was thrown: ", error.what())};
  } catch (...) {
    return {StatusCode::kIoError, "an exception was thrown"};
  }
}

}  // namespace datacache::internal
