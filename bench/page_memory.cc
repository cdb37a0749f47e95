// What the PageCache really takes of the process's resident memory.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <random>

#include "datacache/page_cache.h"
#include "support/concurrency.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

std::string KeyOf(uint64_t number) {
  return std::string(reinterpret_cast<const char*>(&number), 8) + "-a-page-";
}

void Insert(PageCache& cache, uint64_t key, size_t size, bool copy,
            const PageOptions& options = {}) {
  static const std::vector<std::byte> bytes(1 << 20, std::byte{1});
  if (copy) {
    cache.Insert(KeyOf(key), std::span(bytes).first(size), options);
    return;
  }
  Page page = *cache.Allocate(size, 16);
  std::memset(page.bytes().data(), 1, size);
  cache.Insert(KeyOf(key), std::move(page), options);
}

// arguments: entry count, "copied" or "allocated", "with file" or not
std::vector<double> Overhead(const std::vector<std::string>& arguments) {
  constexpr size_t kValueBytes = 64;
  const uint64_t count = std::stoull(arguments.at(0));
  const auto cache = *PageCache::Open({.capacity_bytes = UINT64_MAX / 2});
  Insert(*cache, count, 1, true);
  const uint64_t before = ResidentBytes();
  for (uint64_t i = 0; i < count; ++i) {
    const std::string file =
        arguments.at(2) == "with file" ? "s3://bucket/file-" + std::to_string(i / 1000) : "";
    Insert(*cache, i, kValueBytes, arguments.at(1) == "copied", {.file_name = file});
  }
  const auto beyond_key_and_value = [&](uint64_t bytes) {
    return static_cast<double>(bytes) / static_cast<double>(count) - 16 - kValueBytes;
  };
  return {beyond_key_and_value(ResidentBytes() - before),
          beyond_key_and_value(cache->stats().used_bytes)};
}

// Inserts pages of 64 bytes to 1 MiB, spread evenly on a log scale, while lookups keep a hot set
// cached. With "shifting", the largest size switches between 4 KiB and 1 MiB each time five budgets
// have been inserted.
// arguments: budget in MiB, thread count, "steady" or "shifting"
std::vector<double> Churn(const std::vector<std::string>& arguments) {
  const uint64_t budget = std::stoull(arguments.at(0)) << 20;
  const auto cache = *PageCache::Open({.capacity_bytes = budget});
  Insert(*cache, 0, 1, true);
  const uint64_t before = ResidentBytes();
  std::atomic<uint64_t> inserted = 0;
  std::vector<uint64_t> peaks(std::stoull(arguments.at(1)));
  test::RunThreads(peaks.size(), [&](size_t thread) {
    std::mt19937_64 random(thread);
    for (uint64_t step = 0; inserted < 40 * budget; ++step) {
      const bool small = arguments.at(2) == "shifting" && inserted / (5 * budget) % 2 == 0;
      const auto size = static_cast<size_t>(
          std::exp2(std::uniform_real_distribution(6.0, small ? 12.0 : 20.0)(random)));
      const uint64_t key = random() % 2 == 0 ? random() % 500 : random();
      if (cache->Lookup(KeyOf(key))) continue;
      Insert(*cache, key, size, step % 2 == 0);
      const uint64_t total = inserted += size;
      if (total % (budget / 16) < size)
        peaks[thread] = std::max(peaks[thread], ResidentBytes() - before);
    }
  });
  return {static_cast<double>(*std::max_element(peaks.begin(), peaks.end())) /
          static_cast<double>(budget)};
}

// The case that the budget leaves out: large pages replace small ones, except for one hot small
// page in each 4 KiB of memory. The holes between the hot pages stay resident. arguments: budget in
// MiB
std::vector<double> Holes(const std::vector<std::string>& arguments) {
  constexpr size_t kSmallBytes = 200;
  constexpr size_t kLargeBytes = 64 << 10;
  constexpr uint64_t kHotStep = 15;
  const uint64_t budget = std::stoull(arguments.at(0)) << 20;
  const auto cache = *PageCache::Open({.capacity_bytes = budget});
  Insert(*cache, 0, 1, true);
  const uint64_t before = ResidentBytes();
  uint64_t small_count = 0;
  while (cache->stats().evicted_count == 0) Insert(*cache, small_count++, kSmallBytes, true);
  const uint64_t large_per_budget = budget / kLargeBytes;
  for (uint64_t i = 0; i < 2 * large_per_budget; ++i) {
    if (i % (large_per_budget / 8) == 0) {
      for (uint64_t key = 0; key < small_count; key += kHotStep) cache->Lookup(KeyOf(key));
    }
    Insert(*cache, small_count + i, kLargeBytes, true);
  }
  return {static_cast<double>(ResidentBytes() - before) / static_cast<double>(budget)};
}

void AddOnce(const std::string& name, const std::string& measurement,
             const std::vector<std::string>& arguments,
             const std::vector<std::string>& counter_names) {
  Register(name + "/datacache",
           [=](benchmark::State& state) {
             for ([[maybe_unused]] const auto iteration : state) {
               const std::vector<double> figures = MeasureInNewProcess(measurement, arguments);
               for (size_t i = 0; i < figures.size(); ++i)
                 state.counters[counter_names.at(i)] = figures[i];
             }
           })
      ->Iterations(1)
      ->UseRealTime();
}

void RegisterAll() {
  RegisterMeasurement("page_overhead", Overhead);
  RegisterMeasurement("page_churn", Churn);
  RegisterMeasurement("page_holes", Holes);
  // 700,000 is just past a doubling of the table, where an entry's share of it is largest.
  const std::string count = IsCheckRun() ? "10000" : "700000";
  for (const std::string form : {"copied", "allocated"}) {
    for (const std::string naming : {"alone", "with file"}) {
      AddOnce(std::string("page_overhead/").append(form).append(" ").append(naming),
              "page_overhead", {count, form, naming},
              {"resident_bytes_per_page", "charged_bytes_per_page"});
    }
  }
  for (const std::string threads : {"1", "8"}) {
    for (const std::string mix : {"steady", "shifting"}) {
      AddOnce(std::string("page_churn/").append(mix).append(", threads ").append(threads),
              "page_churn", {IsCheckRun() ? "8" : "256", threads, mix},
              {"peak_resident_per_budget"});
    }
  }
  AddOnce("page_churn/large pages among hot small ones", "page_holes", {IsCheckRun() ? "8" : "256"},
          {"peak_resident_per_budget"});
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
