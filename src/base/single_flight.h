#pragma once

#include <absl/cleanup/cleanup.h>
#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "base/wait.h"
#include "datacache/call_context.h"
#include "datacache/status.h"

namespace datacache::internal {

// Lets concurrent callers with equal keys share one run of their work. Only success is shared: when
// the work fails or throws, that goes to its own caller, and a waiter runs its own. Thread-safe;
// the work runs, and values are destroyed, outside the lock.
template <typename Value>
class SingleFlight {
 public:
  using Shared = std::shared_ptr<const Value>;

  Result<Shared> Run(std::string_view key, const CallContext& context,
                     absl::FunctionRef<Result<Shared>()> work) {
    std::shared_ptr<Flight> flight;
    for (;; flight.reset()) {
      std::unique_lock lock(mutex_);
      const auto found = flights_.find(key);
      if (found == flights_.end()) {
        if (Status ended = context.Check(); !ended.ok()) return ended;
        flight = std::make_shared<Flight>();
        flights_.emplace(key, flight);
        break;
      }
      flight = found->second;
      Status waited = WaitUntil(flight->changed, lock, context, [&] { return flight->done; });
      if (!waited.ok()) return waited;
      if (flight->value) return flight->value;
    }

    Shared value;
    const absl::Cleanup land = [&] {
      const std::lock_guard lock(mutex_);
      flights_.erase(key);
      flight->value = std::move(value);
      flight->done = true;
      flight->changed.notify_all();
    };
    Result<Shared> result = work();
    if (result.ok()) value = *result;
    return result;
  }

 private:
  struct Flight {
    std::condition_variable_any changed;
    bool done = false;
    Shared value;  // null after a failure
  };

  std::mutex mutex_;
  absl::flat_hash_map<std::string_view, std::shared_ptr<Flight>> flights_;  // keys are the runners'
};

}  // namespace datacache::internal
