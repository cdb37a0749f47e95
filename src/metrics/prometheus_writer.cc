#include "metrics/prometheus_writer.h"

#include <absl/strings/str_replace.h>

#include <array>
#include <charconv>

#include "base/text.h"
#include "base/unicode.h"

namespace datacache::internal {
namespace {

// The shortest text that reads back as this value. It does not depend on the host's locale.
std::string ShortestText(double value) {
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

std::string SecondsText(std::chrono::duration<double> time) { return ShortestText(time.count()); }

std::string SampleLine(std::string_view name, const PrometheusWriter::Labels& labels,
                       const std::string& value) {
  std::string line = Concat("datacache_", name);
  for (const auto& [label, text] : labels) {
    line += Concat(
        label == labels[0].first ? "{" : ",", label, "=\"",
        absl::StrReplaceAll(ToValidUtf8(text), {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}}),
        "\"");
  }
  return Concat(line, labels.empty() ? " " : "} ", value, "\n");
}

}  // namespace

std::string& PrometheusWriter::Family(const std::string& name, std::string_view type,
                                      std::string_view help) {
  std::string& text = families_[name];
  if (text.empty())
    text =
        Concat("# HELP datacache_", name, " ", help, "\n# TYPE datacache_", name, " ", type, "\n");
  return text;
}

void PrometheusWriter::Gauge(std::string_view name, std::string_view help, uint64_t value,
                             const Labels& labels) {
  Family(std::string(name), "gauge", help) += SampleLine(name, labels, std::to_string(value));
}

void PrometheusWriter::Ratio(std::string_view name, std::string_view help, double value,
                             const Labels& labels) {
  Family(std::string(name), "gauge", help) += SampleLine(name, labels, ShortestText(value));
}

void PrometheusWriter::Counter(std::string_view name, std::string_view help, uint64_t value,
                               const Labels& labels) {
  const std::string full_name = Concat(name, "_total");
  Family(full_name, "counter", help) += SampleLine(full_name, labels, std::to_string(value));
}

void PrometheusWriter::Histogram(std::string_view name, std::string_view help,
                                 const LatencyHistogram& histogram, Labels labels) {
  const std::string full_name = Concat(name, "_seconds");
  std::string& text = Family(full_name, "histogram", help);
  uint64_t count = 0;
  labels.emplace_back("le", "");
  for (size_t i = 0; i < histogram.counts.size(); ++i) {
    count += histogram.counts[i];
    labels.back().second =
        i + 1 < histogram.counts.size() ? SecondsText(LatencyHistogram::LimitOf(i)) : "+Inf";
    text += SampleLine(full_name + "_bucket", labels, std::to_string(count));
  }
  labels.pop_back();
  text += SampleLine(full_name + "_sum", labels, SecondsText(histogram.total_time));
  text += SampleLine(full_name + "_count", labels, std::to_string(count));
}

std::string PrometheusWriter::Text() const {
  std::string text;
  for (const auto& [name, family] : families_) text += family;
  return text;
}

}  // namespace datacache::internal
