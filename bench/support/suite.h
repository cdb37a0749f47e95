// A benchmark is named "suite/case/contender", with ":settings" after a peer that is run in several
// ways. report.py compares us with the best way of each peer.
#pragma once

#include <benchmark/benchmark.h>
#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace datacache::bench {

using Body = std::function<void(benchmark::State&)>;
benchmark::internal::Benchmark* Register(const std::string& name, Body body);

// Whether this run only checks that the benchmarks work, and so may use small sizes.
bool IsCheckRun();

// Ends the whole run if `condition` is false, because a wrong result makes every figure worthless.
void Require(bool condition, const char* what);

uint64_t ResidentBytes();

// Runs a program, and returns its standard output.
std::string OutputOf(std::vector<std::string> words);

// A measurement runs in a process of its own, so that it starts with a fresh heap. That process is
// this program again, with the measurement's `name` on its command line.
using Measurement = std::function<std::vector<double>(const std::vector<std::string>& arguments)>;
void RegisterMeasurement(const std::string& name, Measurement measure);
std::vector<double> MeasureInNewProcess(const std::string& name,
                                        const std::vector<std::string>& arguments);

// A measurement that runs beside this process until it is destroyed. The constructor returns once
// the measurement has called StayReady.
class Companion {
 public:
  Companion(const std::string& name, const std::vector<std::string>& arguments);
  ~Companion();
  Companion(const Companion&) = delete;
  Companion& operator=(const Companion&) = delete;

  void Signal(int number) const;
  [[noreturn]] static void StayReady();

 private:
  pid_t pid_;
};

// Registers its benchmarks before main runs them.
struct Suite {
  explicit Suite(void (*register_all)()) noexcept;
};

}  // namespace datacache::bench
