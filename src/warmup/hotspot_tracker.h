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

// Counts reads by day, for tables, partitions and files. Thread-safe; its lock is a leaf.
class HotspotTracker final : public ReadObserver {
 public:
  // `saved` is from Save, or anything else, of which it takes what it can read.
  HotspotTracker(std::shared_ptr<const Clock> clock, std::string_view saved);

  void OnReads(const FileReads& reads) override;

  // It leaves `cached_bytes` to the caller.
  std::vector<Hotspot> Top(const HotspotQuery& query) const;

  // The most read of each day and level, as many as fit. None if nothing was read since last time.
  std::optional<std::string> Save(uint64_t max_bytes);

 private:
  struct Day {
    std::array<TopReads, 3> levels{TopReads(256), TopReads(512),
                                   TopReads(1024)};  // by HotspotLevel
  };

  uint32_t Today() const;
  Day& DayOf(uint32_t number);
  std::vector<TopReads::Entry> EntriesOf(uint32_t day_number, size_t level) const;

  const std::shared_ptr<const Clock> clock_;
  mutable Mutex mutex_;
  std::map<uint32_t, Day> days_;  // by their number since 1970
  bool has_unsaved_reads_ = false;
};

}  // namespace datacache::internal
