#pragma once

#include <cstdint>
#include <optional>
#include <stop_token>

#include "base/sync/shared_counters.h"
#include "datacache/query_context.h"
#include "scan/accounting/fill_allowance.h"

namespace datacache::internal {

// The callback of a std::stop_callback that passes a stop request on to another source.
struct ForwardStop {
  void operator()() const { target.request_stop(); }
  std::stop_source& target;
};

// The state behind a QueryContext: its cancellation, counters and fill limit. Thread-safe.
class QueryState {
 public:
  QueryState(const CallContext& limits, std::optional<uint64_t> max_fill_bytes)
      : context_{stop_.get_token(), limits.deadline},
        follow_host_(limits.stop, ForwardStop{stop_}),
        fill_allowance_(max_fill_bytes) {}

  void Cancel() { stop_.request_stop(); }
  const CallContext& context() const { return context_; }
  StripedCounters<ReadCounters>& counters() { return counters_; }
  FillAllowance& fill_allowance() { return fill_allowance_; }

 private:
  std::stop_source stop_;
  const CallContext context_;
  const std::stop_callback<ForwardStop> follow_host_;
  StripedCounters<ReadCounters> counters_;
  FillAllowance fill_allowance_;
};

}  // namespace datacache::internal
