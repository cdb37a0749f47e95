#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <string>

namespace datacache::soak {

// A shorter one is still warming up, and need not have done everything.
inline constexpr std::chrono::seconds kShortestFullSoak{300};

struct WorkerPlan {
  std::string name;  // and that of its cache directory
  std::filesystem::path directory;
  std::string origin_url;  // up to a file's name
  std::chrono::seconds time;
  std::chrono::seconds cache_life;  // after which it closes its cache, and opens it again
  uint64_t seed = 0;

  // It keeps the bytes of its heap that are in use there.
  std::filesystem::path heap_file() const { return directory / (name + ".heap"); }
};

// An engine that does everything at once, and prints what it did. A fault ends the process.
void RunWorker(const WorkerPlan& plan);

}  // namespace datacache::soak
