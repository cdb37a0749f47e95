// Scans a partitioned Parquet dataset on S3 with Arrow's own client and scanner: without the cache,
// and with it cold, warm and in a new process. `examples/run --arrow` builds and starts it.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <iostream>
#include <sstream>
#include <thread>

#include <arrow/filesystem/localfs.h>
#include <datacache/arrow.h>

#include "support/arrow_sales.h"
#include "support/new_process.h"
#include "support/s3_origin.h"

namespace example {
namespace {

constexpr std::chrono::milliseconds kS3Delay{20};

// All that the cache asks of an engine is this.
ArrowSystem WithCache(const ArrowSystem& s3, const std::filesystem::path& work) {
  datacache::Options options;
  options.block_cache.disks = {{work / "arrow-cache", uint64_t{1} << 30}};
  return ValueOf(datacache::WrapArrowFileSystem(ValueOf(datacache::DataCache::Open(options)), s3));
}

struct Scanned {
  double seconds = 0;
  uint64_t answer = 0;
};

Scanned TimeScan(const ArrowSystem& system) {
  const auto start = std::chrono::steady_clock::now();
  const uint64_t answer = ScanSales(system, {"lake/sales"});
  return {std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(), answer};
}

int Compare(const std::filesystem::path& work, int64_t rows_per_month) {
  const std::filesystem::path folder = absolute(work / "arrow-data");
  remove_all(folder);
  remove_all(work / "arrow-cache");
  WriteSales(std::make_shared<arrow::fs::LocalFileSystem>(),
             {.directory = folder / "sales", .rows_per_month = rows_per_month});
  std::cerr << "Serving 24 months of sales from an S3 server on loopback, with a delay of "
            << kS3Delay.count() << " ms per request\n";
  S3Origin origin(folder, kS3Delay);
  std::this_thread::sleep_for(std::chrono::seconds(2));  // a newer object is read, but not stored
  const ArrowSystem s3 = ConnectToS3(origin.endpoint());

  std::printf("\n%-28s %8s %9s %12s %8s\n", "", "seconds", "requests", "object GETs", "MB sent");
  std::vector<uint64_t> answers;
  const auto report = [&](const char* label, Scanned scan) {
    const Traffic traffic = origin.TakeTraffic();
    std::printf("%-28s %8.2f %9s %12s %8.1f\n", label, scan.seconds,
                std::to_string(traffic.request_count).c_str(),
                std::to_string(traffic.object_get_count).c_str(),
                static_cast<double>(traffic.body_bytes) / 1e6);
    answers.push_back(scan.answer);
    return traffic.object_get_count;
  };
  report("Arrow alone", TimeScan(s3));
  ArrowSystem cached = WithCache(s3, work);
  report("datacache, cold", TimeScan(cached));
  uint64_t warm_get_count = report("datacache, warm", TimeScan(cached));

  // The cache closes, and frees its directory, once Arrow's threads have let go of it too.
  while (cached.use_count() > 1) std::this_thread::yield();
  cached.reset();
  Scanned restarted;
  std::istringstream(RunThisProgram({work, "--new-process", origin.endpoint()})) >>
      restarted.seconds >> restarted.answer;
  warm_get_count += report("datacache, in a new process", restarted);

  const bool are_equal = std::ranges::count(answers, answers[0]) == std::ssize(answers);
  std::cout << (are_equal ? "\nAll four answers are equal.\n" : "\nThe answers DIFFER.\n")
            << (warm_get_count == 0
                    ? "A warm scan only lists the files and checks their versions.\n"
                    : "The warm scans read from the origin. Is the disk full?\n");
  return are_equal && warm_get_count == 0 ? 0 : 1;
}

int Main(const std::vector<std::string>& arguments) {
  const ArrowRuntime runtime;
  if (arguments.size() == 1) return Compare(arguments[0], 500'000);
  if (arguments.size() == 2 && arguments[1] == "--small") return Compare(arguments[0], 20'000);
  if (arguments.size() == 3 && arguments[1] == "--new-process") {
    const Scanned scan = TimeScan(WithCache(ConnectToS3(arguments[2]), arguments[0]));
    std::cout << scan.seconds << " " << scan.answer;
    return 0;
  }
  std::cerr << "usage: example_arrow_scan WORK_DIRECTORY [--small]\n";
  return 2;
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) {
  try {
    return example::Main({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
