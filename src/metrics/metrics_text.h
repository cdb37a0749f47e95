// Formats the metrics for Prometheus, and as Doris's /vars. docs/metrics.md lists the names.
#pragma once

#include <span>
#include <string>

#include "datacache/metrics.h"
#include "datacache/warm_up.h"

namespace datacache::internal {

inline std::string LabelOf(const DiskStats& disk) {
  return disk.path.empty() ? "memory" : disk.path.native();
}

std::string PrometheusTextOf(const Metrics& metrics, std::span<const WarmUpStatus> jobs,
                             const SizeCurve& curve);
std::string VarsTextOf(const Metrics& metrics);

}  // namespace datacache::internal
