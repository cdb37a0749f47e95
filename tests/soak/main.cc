// Three engines on one origin whose files keep changing. One runs throughout, one closes and opens
// its cache again and again, and one is killed again and again.
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <iostream>
#include <map>
#include <optional>
#include <random>

#include "base/text.h"
#include "soak/changing_table.h"
#include "soak/worker.h"
#include "support/origin.h"
#include "support/temp_dir.h"

namespace datacache::soak {
namespace {

using internal::Concat;
using std::chrono::seconds;

class Process {
 public:
  explicit Process(const WorkerPlan& plan)
      : name_(Concat(plan.name, " (seed ", plan.seed, ")")), heap_file_(plan.heap_file()) {
    std::vector<std::string> words = {"/proc/self/exe",
                                      plan.name,
                                      plan.directory,
                                      plan.origin_url,
                                      Concat(plan.time.count()),
                                      Concat(plan.cache_life.count()),
                                      Concat(plan.seed)};
    std::vector<char*> arguments(words.size() + 1);
    std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
    if (posix_spawn(&pid_, arguments[0], nullptr, nullptr, arguments.data(), environ) != 0)
      throw std::runtime_error("cannot start a worker");
  }
  Process(const Process&) = delete;
  ~Process() {
    if (has_ended_) return;
    kill(pid_, SIGKILL);
    waitpid(pid_, nullptr, 0);
  }

  // Throws if it has failed.
  bool HasEnded() {
    int status = 0;
    has_ended_ = has_ended_ || waitpid(pid_, &status, WNOHANG) == pid_;
    if (status != 0) throw std::runtime_error(name_ + " has failed");
    return has_ended_;
  }

  void Sample() {
    if (HasEnded()) return;
    const std::filesystem::path own = Concat("/proc/", pid_);
    std::error_code gone;
    for (const auto& [what, folder] : {std::pair("descriptors", "fd"), {"threads", "task"}}) {
      samples_[what].push_back(static_cast<double>(
          std::distance(std::filesystem::directory_iterator(own / folder, gone), {})));
    }
    double pages = 0;
    std::ifstream(own / "statm") >> pages >> pages;
    samples_["MB resident"].push_back(pages * getpagesize() / 1e6);
    double heap_bytes = 0;
    std::ifstream(heap_file_) >> heap_bytes;
    samples_["MB of heap in use"].push_back(heap_bytes / 1e6);
  }

  // Prints the median of each quarter of the run. The last may be a tenth above the second.
  bool ReportIfFlat() {
    bool is_flat = true;
    for (auto& [what, values] : samples_) {
      const size_t count = values.size() / 4;
      if (count == 0) return false;
      std::vector<int> medians;
      std::cout << name_ << ", " << what << ":";
      for (size_t quarter = 0; quarter < 4; ++quarter) {
        const std::span<double> part = std::span(values).subspan(quarter * count, count);
        std::ranges::sort(part);
        std::cout << " " << medians.emplace_back(static_cast<int>(part[count / 2]));
      }
      std::cout << "\n";
      is_flat &= medians[3] <= medians[1] + medians[1] / 10 + 2;
    }
    return is_flat;
  }

 private:
  const std::string name_;
  const std::filesystem::path heap_file_;
  pid_t pid_ = 0;
  bool has_ended_ = false;
  std::map<std::string, std::vector<double>> samples_;
};

int Soak(seconds time) {
  const bool is_long = time >= kShortestFullSoak;
  const test::TempDir directory;
  ChangingTable::Create(directory.path() / "origin", is_long ? 250'000 : 20'000);
  const ChangingTable table(directory.path() / "origin");
  const example::Origin origin(directory.path() / "origin", std::chrono::milliseconds(1));
  const auto plan = [&](const char* name, seconds own_time, seconds cache_life, uint64_t seed) {
    return WorkerPlan{name, directory.path(), origin.UrlOf(""), own_time, cache_life, seed};
  };
  const seconds life = std::clamp(time / 4, seconds(1), seconds(15));
  Process steady(plan("steady", time, time, 1));
  Process reopened(plan("reopened", time, life, 6));
  std::optional<Process> killed;
  uint64_t kill_count = 0;

  std::mt19937_64 random(1);
  const auto end = std::chrono::steady_clock::now() + time;
  for (int64_t tick = 0; !steady.HasEnded() || !reopened.HasEnded(); ++tick) {
    if (std::chrono::steady_clock::now() > end + seconds(120))
      throw std::runtime_error("a worker hangs");
    if (killed) killed->HasEnded();
    if (tick % life.count() == 0) {
      kill_count += killed ? 1U : 0U;
      killed.emplace(plan("killed", 10 * life, 10 * life, kill_count));
    }
    if (tick % 2 == 1) table.Replace(random() % ChangingTable::kFileCount);
    std::this_thread::sleep_for(seconds(1));
    steady.Sample();
    reopened.Sample();
  }
  std::cout << "No wrong answer, with " << kill_count << " kills of a third engine.\n";
  const bool is_flat = steady.ReportIfFlat();
  if ((reopened.ReportIfFlat() && is_flat) || !is_long) return 0;
  std::cout << "Something has grown.\n";
  return 1;
}

}  // namespace
}  // namespace datacache::soak

int main(int argc, char** argv) {
  try {
    const std::vector<std::string> words(argv + 1, argv + argc);
    const auto time = [&](size_t i) { return std::chrono::seconds(std::stoul(words.at(i))); };
    if (words.size() == 1) return datacache::soak::Soak(time(0));
    if (words.size() != 6) throw std::runtime_error("usage: soak SECONDS");
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    datacache::soak::RunWorker(
        {words[0], words[1], words[2], time(3), time(4), std::stoull(words[5])});
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
