#include "support/suite.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <map>

namespace datacache::bench {
namespace {

bool is_check_run = false;
std::array<void (*)(), 32> suites;
size_t suite_count = 0;

std::map<std::string, Measurement>& Measurements() {
  static std::map<std::string, Measurement> measurements;
  return measurements;
}

}  // namespace

Suite::Suite(void (*register_all)()) noexcept { suites[suite_count++] = register_all; }

benchmark::internal::Benchmark* Register(const std::string& name, Body body) {
  return benchmark::RegisterBenchmark(name.c_str(), std::move(body));
}

bool IsCheckRun() { return is_check_run; }

void Require(bool condition, const char* what) {
  if (condition) return;
  std::cerr << "benchmark failed: " << what << "\n";
  std::_Exit(1);
}

uint64_t ResidentBytes() {
  uint64_t total_pages = 0;
  uint64_t resident_pages = 0;
  uint64_t file_pages = 0;
  std::ifstream("/proc/self/statm") >> total_pages >> resident_pages >> file_pages;
  return (resident_pages - file_pages) * static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
}

void RegisterMeasurement(const std::string& name, Measurement measure) {
  Measurements()[name] = std::move(measure);
}

std::vector<double> MeasureInNewProcess(const std::string& name,
                                        const std::vector<std::string>& arguments) {
  std::vector<std::string> words = {"/proc/self/exe", "--measure", name};
  words.insert(words.end(), arguments.begin(), arguments.end());
  std::vector<char*> pointers(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();
  std::array<int, 2> ends{};
  Require(pipe(ends.data()) == 0, "pipe");
  // Not fork, after which each page that a contender writes to would cost it a fault.
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  pid_t child = 0;
  Require(posix_spawn(&child, pointers[0], &actions, nullptr, pointers.data(), environ) == 0,
          "spawn");
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  std::vector<double> figures;
  for (double figure = 0; read(ends[0], &figure, sizeof(figure)) == sizeof(figure);)
    figures.push_back(figure);
  close(ends[0]);
  waitpid(child, nullptr, 0);
  Require(!figures.empty(), name.c_str());
  return figures;
}

int Main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  is_check_run = !words.empty() && words.back() == "--check";
  if (is_check_run) --argc;
  for (size_t i = 0; i < suite_count; ++i) suites[i]();

  if (words.size() >= 2 && words[0] == "--measure") {
    const std::vector<double> figures =
        Measurements().at(words[1])({words.begin() + 2, words.end()});
    std::fwrite(figures.data(), sizeof(double), figures.size(), stdout);
    return 0;
  }
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 1;
}

}  // namespace datacache::bench

int main(int argc, char** argv) {
  try {
    return datacache::bench::Main(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "benchmark failed: " << error.what() << "\n";
    return 1;
  }
}
