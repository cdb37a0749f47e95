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

// Prometheus' text format. Samples may come in any order; it keeps those of a metric together, and
// puts "datacache_" before each name.
class PrometheusWriter {
 public:
  using Labels = std::vector<std::pair<std::string_view, std::string>>;

  void Gauge(std::string_view name, std::string_view help, uint64_t value,
             const Labels& labels = {});
  void Ratio(std::string_view name, std::string_view help, double value, const Labels& labels);
  // These add "_total" or "_seconds" to the name.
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
