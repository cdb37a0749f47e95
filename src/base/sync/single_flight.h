#pragma once

#include <absl/cleanup/cleanup.h>
#include <absl/functional/function_ref.h>

#include <atomic>
#include <memory>
#include <string>
#include <string_view>

#include "base/hash_table.h"
#include "base/return_if_error.h"
#include "base/sync/mutex.h"
#include "base/sync/wait.h"
#include "datacache/call_context.h"
#include "datacache/status.h"

namespace datacache::internal {

// Lets concurrent callers with equal keys share one run of their work. Only success is shared. If
// the work fails or throws, that goes to the caller who ran it, and a waiter then runs its own
// work.
//
// Thread-safe. No lock is taken under its mutex: the work runs, and values are destroyed, outside
// it.
template <typename Value>
class SingleFlight {
 public:
  using Shared = std::shared_ptr<const Value>;

  Result<Shared> Run(std::string_view key, const CallContext& context,
                     absl::FunctionRef<Result<Shared>()> work) {
    std::shared_ptr<Flight> flight;
    for (;; flight.reset()) {
      MutexLock lock(mutex_);
      const auto found = flights_.find(key);
      if (found == flights_.end()) {
        RETURN_IF_ERROR(context.Check());
        flight = std::make_shared<Flight>();
        flights_.emplace(key, flight);
        break;
      }
      flight = found->second;
      ++waiter_count_;
      const Status waited = WaitUntil(flight->changed, lock, context, [&] { return flight->done; });
      --waiter_count_;
      RETURN_IF_ERROR(waited);
      if (flight->value) return flight->value;
    }

    Shared value;
    const absl::Cleanup land = [&] {
      const MutexLock lock(mutex_);
      flights_.erase(key);
      flight->value = std::move(value);
      flight->done = true;
      flight->changed.notify_all();
    };
    Result<Shared> result = work();
    if (result.ok()) value = *result;
    return result;
  }

  // The number of callers that are waiting for another caller's work.
  size_t waiter_count() const { return waiter_count_; }

 private:
  // `done` and `value` are guarded by mutex_, which Clang cannot name from a nested type.
  struct Flight {
    CondVar changed;
    bool done = false;
    Shared value;  // null after a failure
  };

  std::atomic<size_t> waiter_count_ = 0;
  Mutex mutex_;
  HashMap<std::string_view, std::shared_ptr<Flight>> flights_
      ABSL_GUARDED_BY(mutex_);  // each key points into the running caller's `key`
};

}  // namespace datacache::internal
