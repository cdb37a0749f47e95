#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "datacache/hotspots.h"
#include "datacache/metrics.h"
#include "scan/scan_core.h"
#include "warmup/hotspot_tracker.h"

namespace datacache::internal {

// Tells an operator what is read most and what the disks hold. Thread-safe, and does no I/O.
class UsageReports {
 public:
  // `scan` must outlive it.
  UsageReports(ScanCore& scan, std::shared_ptr<HotspotTracker> tracker)
      : scan_(scan), tracker_(std::move(tracker)) {}

  // These are the functions of DataCache that have the same names.
  std::vector<Hotspot> Hotspots(const HotspotQuery& query) const;
  std::vector<FileSelection> HotList(HotspotPeriod period, size_t max_count) const;
  std::map<std::string, uint64_t> TableBytes(const BlockFilter& filter) const;

 private:
  ScanCore& scan_;
  const std::shared_ptr<HotspotTracker> tracker_;
};

}  // namespace datacache::internal
