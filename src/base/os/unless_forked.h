#pragma once

#include <type_traits>
#include "base/os/fork_guard.h"

namespace datacache::internal {

// The guard of a public class against a fork. In a forked child our threads are gone and our locks
// may be held for ever, so `call` is not made there. The result is then an error if its type can
// hold one, and otherwise an empty value.
template <typename State, typename Call, typename Value = std::invoke_result_t<Call>>
Value UnlessForked(const State& state, const Call& call) {
  if (!state.InForkedChild()) return call();
  if constexpr (std::is_convertible_v<Status, Value>) {
    return InChildError();
  } else {
    return Value();
  }
}

}  // namespace datacache::internal
