#include "scan/accounting/file_account.h"

#include "base/access.h"

namespace datacache::internal {

FileAccount::FileAccount(ScanMetrics& totals, std::shared_ptr<QueryContext> query)
    : totals_(totals),
      query_(std::move(query)),
      query_state_(query_ ? Access::ImplOf(*query_).get() : nullptr) {}

void FileAccount::Add(const ReadCounters& delta) {
  own_.Add(delta);
  totals_.Add(delta);
  if (query_state_ != nullptr) query_state_->counters().Add(delta);
}

std::optional<FillAllowance::Reservation> FileAccount::ReserveFill(
    size_t disk, uint64_t bytes, std::optional<uint64_t> disk_limit_bytes) {
  if (query_state_ == nullptr) return FillAllowance::Reservation();
  return query_state_->fill_allowance().Reserve(disk, bytes, disk_limit_bytes);
}

}  // namespace datacache::internal
