#include "support/suite.h"

#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iostream>
#include <map>

namespace datacache::bench {
namespace {

bool is_check_run = false;
std::string only_suite;  // with its slash
std::array<void (*)(), 32> suites;
size_t suite_count = 0;

std::map<std::string, Measurement>& Measurements() {
  static std::map<std::string, Measurement> measurements;
  return measurements;
}

// Returns the process, and a descriptor from which to read its standard output.
std::pair<pid_t, int> Spawn(std::vector<std::string> words) {
  std::vector<char*> pointers(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();
  std::array<int, 2> ends{};
  Require(pipe(ends.data()) == 0, "pipe");
  // Use posix_spawn, because after a fork each page that a contender writes to would cost it a page
  // fault.
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  pid_t child = 0;
  Require(posix_spawnp(&child, pointers[0], &actions, nullptr, pointers.data(), environ) == 0,
          pointers[0]);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  return {child, ends[0]};
}

std::vector<std::string> CommandFor(const std::string& name,
                                    const std::vector<std::string>& arguments) {
  std::vector<std::string> words = {"/proc/self/exe", "--measure", name};
  words.insert(words.end(), arguments.begin(), arguments.end());
  return words;
}

}  // namespace

Suite::Suite(void (*register_all)()) noexcept { suites[suite_count++] = register_all; }

benchmark::internal::Benchmark* Register(const std::string& name, Body body) {
  if (only_suite.empty() || name.starts_with(only_suite))
    return benchmark::RegisterBenchmark(name.c_str(), std::move(body));
  return benchmark::RegisterBenchmark(("DISABLED_" + name).c_str(), std::move(body));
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

std::string OutputOf(std::vector<std::string> words) {
  const auto [child, out] = Spawn(std::move(words));
  std::string output;
  for (char byte = 0; read(out, &byte, 1) == 1;) output += byte;
  close(out);
  waitpid(child, nullptr, 0);
  return output;
}

std::vector<double> MeasureInNewProcess(const std::string& name,
                                        const std::vector<std::string>& arguments) {
  const std::string output = OutputOf(CommandFor(name, arguments));
  std::vector<double> figures(output.size() / sizeof(double));
  Require(!figures.empty(), name.c_str());
  std::memcpy(figures.data(), output.data(), figures.size() * sizeof(double));
  return figures;
}

Companion::Companion(const std::string& name, const std::vector<std::string>& arguments) {
  const auto [child, out] = Spawn(CommandFor(name, arguments));
  pid_ = child;
  char byte = 0;
  Require(read(out, &byte, 1) == 1, name.c_str());
  close(out);
}

Companion::~Companion() {
  Signal(SIGKILL);
  waitpid(pid_, nullptr, 0);
}

void Companion::Signal(int number) const { kill(pid_, number); }

void Companion::StayReady() {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  Require(write(STDOUT_FILENO, "!", 1) == 1, "saying that it is ready");
  for (;;) pause();
}

int Main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  is_check_run = !words.empty() && words.back() == "--check";
  if (is_check_run) --argc;
  if (constexpr std::string_view kFlag = "--suite=";
      !words.empty() && words[0].starts_with(kFlag)) {
    only_suite = words[0].substr(kFlag.size()).append("/");
    argv[1] = argv[0];
    ++argv;
    --argc;
  }
  for (size_t i = 0; i < suite_count; ++i) suites[i]();

  if (words.size() >= 2 && words[0] == "--measure") {
    const std::vector<double> figures =
        Measurements().at(words[1])({words.begin() + 2, words.end()});
    std::fwrite(figures.data(), sizeof(double), figures.size(), stdout);
    return 0;
  }
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  const size_t run_count = benchmark::RunSpecifiedBenchmarks();
  benchmark::ClearRegisteredBenchmarks();  // what they hold goes before the libraries' statics
  return run_count > 0 ? 0 : 1;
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
