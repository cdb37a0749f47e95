#include "datacache/call_context.h"

namespace datacache {

Status CallContext::Check() const {
  if (stop.stop_requested()) return {StatusCode::kCancelled, "the call was cancelled"};
  if (deadline && std::chrono::steady_clock::now() >= *deadline) {
    return {StatusCode::kDeadlineExceeded, "the call's deadline has passed"};
  }
  return {};
}

}  // namespace datacache
