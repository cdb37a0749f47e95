#pragma once

#include <atomic>
#include <cstdint>
#include <string_view>

#include "base/sync/guarded.h"
#include "model/invalidation.h"
#include "model/recent_invalidations.h"
#include "page/page_entry.h"

namespace datacache::internal {

// Tells whether a page was erased or invalidated while it was being loaded. Thread-safe, except
// that the calls that void tickets come one at a time. Its lock is a leaf.
class LoadTickets {
 public:
  using Ticket = uint64_t;  // the count of invalidations before the load

  Ticket Take() const { return invalidation_count_; }
  bool IsVoid(Ticket ticket, KeySpace space, std::string_view key, const PageOptions& names) const;

  void VoidKey(std::string_view key);
  void Void(const Invalidation& what);

 private:
  // A load that runs through invalidations of more names than this may not be stored.
  static constexpr size_t kMaxNameCount = 3500;

  void VoidName(uint64_t name_hash);

  std::atomic<Ticket> invalidation_count_ = 0;
  std::atomic<Ticket> any_table_at_ = 0;
  Guarded<RecentInvalidations<Ticket>> recent_{kMaxNameCount};
};

}  // namespace datacache::internal
