#pragma once

#include <exception>
#include <new>

#include "base/text.h"

namespace datacache::internal {

// Runs `work`, which returns a Status, and turns an exception into an error. Use it to call the
// host from a place where no caller could catch the exception.
template <typename Work>
Status WithoutException(const Work& work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return {StatusCode::kIoError, "out of memory"};  // short enough to need none
  } catch (const std::exception& error) {
    return {StatusCode::kIoError, Concat("an exception was thrown: ", error.what())};
  } catch (...) {
    return {StatusCode::kIoError, "an exception was thrown"};
  }
}

}  // namespace datacache::internal
