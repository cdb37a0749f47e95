#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "base/sync/shared_counters.h"
#include "datacache/query_context.h"
#include "scan/accounting/query_state.h"
#include "scan/accounting/scan_metrics.h"

namespace datacache::internal {

// Counts the work for one open file three times: for the file, for its query and for the whole
// cache. A pending fill keeps the account alive after the file is closed. Thread-safe.
class FileAccount {
 public:
  // `totals` must outlive the account. `query` may be null.
  FileAccount(ScanMetrics& totals, std::shared_ptr<QueryContext> query);

  void Add(const ReadCounters& delta);
  ReadCounters Get() const { return own_.Get(); }

  // Returns nothing if the query has reached its own fill limit, or `disk_limit_bytes` on that
  // disk. The account must outlive the reservation.
  std::optional<FillAllowance::Reservation> ReserveFill(size_t disk, uint64_t bytes,
                                                        std::optional<uint64_t> disk_limit_bytes);

  // The query's cancellation and deadline.
  const CallContext& context() const {
    return query_state_ != nullptr ? query_state_->context() : no_limits_;
  }

 private:
  SharedCounters<ReadCounters> own_;
  ScanMetrics& totals_;
  const std::shared_ptr<QueryContext> query_;
  QueryState* const query_state_;
  const CallContext no_limits_;
};

}  // namespace datacache::internal
