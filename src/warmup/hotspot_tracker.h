#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/os/clock.h"
#include "base/sync/mutex.h"
#include "datacache/hotspots.h"
#include "scan/accounting/read_reporter.h"
#include "warmup/top_reads.h"

namespace datacache::internal {

// Counts reads by day, for tables, partitions and files. Each closed file is reported here, so a
// report goes to its thread's stripe first. The stripes are added up when somebody asks.
//
// Thread-safe. A stripe's lock comes before the days' lock, and no other is taken under either.
class HotspotTracker final : public ReadObserver {
 public:
  // `saved` is what Save returned before a restart. Entries that cannot be read are ignored.
  HotspotTracker(std::shared_ptr<const Clock> clock, std::string_view saved);

  void OnReads(const FileReads& reads) override;

  // The most read first. The caller must fill in `cached_bytes`.
  std::vector<Hotspot> Top(const HotspotQuery& query);

  // Encodes the most-read entries of each day and level, as many as fit in `max_bytes`. Returns
  // nothing if there has been no read since the previous call.
  std::optional<std::string> Save(uint64_t max_bytes);

 private:
  struct Day {
    // Indexed by HotspotLevel.
    std::array<TopReads, 3> levels{TopReads(256), TopReads(512), TopReads(1024)};
  };

  // The reads of some threads on one day that are not in days_ yet.
  struct alignas(128) Stripe {
    Mutex mutex;
    uint32_t day_number ABSL_GUARDED_BY(mutex) = 0;
    std::optional<Day> reads ABSL_GUARDED_BY(mutex);
    std::string detail ABSL_GUARDED_BY(mutex);  // reused, so that a report need not allocate
  };

  uint32_t Today() const;
  void Collect(Stripe& stripe) ABSL_EXCLUSIVE_LOCKS_REQUIRED(stripe.mutex);
  void CollectAll();
  Day& DayOf(uint32_t number) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::vector<TopReads::Entry> EntriesOf(uint32_t day_number, size_t level) const;

  const std::shared_ptr<const Clock> clock_;
  std::array<Stripe, 16> stripes_;  // no more, because each can grow as large as a Day
  mutable Mutex mutex_;
  std::map<uint32_t, Day> days_ ABSL_GUARDED_BY(mutex_);  // by days since 1970
  bool has_unsaved_reads_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
