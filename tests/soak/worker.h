#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <string>

namespace datacache::soak {

// A shorter soak is still warming up when it ends, so it need not have done every kind of action.
inline constexpr std::chrono::seconds kShortestFullSoak{300};

struct WorkerPlan {
  std::string name;  // also the name of its cache directory
  std::filesystem::path directory;
  std::string origin_url;  // a file's name is appended to it
  std::chrono::seconds time;
  std::chrono::seconds cache_life;  // after which it closes its cache, and opens it again
  uint64_t seed = 0;

  // The file in which the worker reports how many bytes of its heap are in use.
  std::filesystem::path heap_file() const { return directory / (name + ".heap"); }
};

// An engine that does everything at once, and prints what it did. A fault ends the process.
void RunWorker(const WorkerPlan& plan);

}  // namespace datacache::soak
