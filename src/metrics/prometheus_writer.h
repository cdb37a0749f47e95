#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "datacache/latency.h"

namespace datacache::internal {

// Writes Prometheus' text format, with "datacache_" before each name. Samples may be added in any
// order: the writer groups them by metric, as the format requires.
class PrometheusWriter {
 public:
  using Labels = std::vector<std::pair<std::string_view, std::string>>;

  void Gauge(std::string_view name, std::string_view help, uint64_t value,
             const Labels& labels = {});
  void Ratio(std::string_view name, std::string_view help, double value, const Labels& labels);
  // Counter adds "_total" to the name, and Histogram adds "_seconds".
  void Counter(std::string_view name, std::string_view help, uint64_t value,
               const Labels& labels = {});
  void Histogram(std::string_view name, std::string_view help, const LatencyHistogram& histogram,
                 Labels labels = {});

  std::string Text() const;

 private:
  std::string& Family(const std::string& name, std::string_view type, std::string_view help);

  std::map<std::string, std::string> families_;
};

}  // namespace datacache::internal
