// A made-up engine at work, with the admin routes on. Open the address that it prints, or point
// Prometheus at it. It runs until its standard input ends.
// usage: example_monitored SETTINGS_FILE [TABLE]...     ADMIN_TOKEN in the environment sets a token
#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <random>
#include <thread>

#include <datacache/admin.h>

namespace {

using namespace std::chrono_literals;

constexpr uint64_t kFileBytes = 4 << 20;
constexpr uint64_t kChunkBytes = 256 << 10;
constexpr uint64_t kFilesPerTable = 24;

// An object store in which every table has the same number of files, all of them zeros.
class Store final : public datacache::WarmUpOrigin,
                    public datacache::Source,
                    public std::enable_shared_from_this<Store> {
 public:
  static datacache::FileSelection FileOf(std::string_view table, uint64_t number) {
    const std::string partition = std::string("day=").append(std::to_string(number / 4));
    const std::string name =
        std::string("s3://lake/").append(table).append("/").append(std::to_string(number));
    return {{.name = name, .size_bytes = kFileBytes, .immutable = true},
            {},
            std::string(table),
            partition};
  }

  datacache::Result<std::vector<datacache::FileSelection>> List(
      std::string_view table, std::string_view partition,
      const datacache::CallContext& /*context*/) override {
    std::vector<datacache::FileSelection> files;
    for (uint64_t i = 0; i < kFilesPerTable; ++i) {
      if (partition.empty() || FileOf(table, i).partition == partition)
        files.push_back(FileOf(table, i));
    }
    return files;
  }

  datacache::Result<datacache::OpenedFile> Open(
      const datacache::FileId& listed, const datacache::CallContext& /*context*/) override {
    return datacache::OpenedFile{listed, shared_from_this()};
  }

  datacache::Status ReadAt(uint64_t /*offset*/, std::span<std::byte> out,
                           const datacache::CallContext& /*context*/) override {
    std::this_thread::sleep_for(5ms);
    std::fill(out.begin(), out.end(), std::byte{0});
    return {};
  }
};

// Scans a few chunks of a file, unless its answer is cached. Early tables and files are read most.
void RunQuery(datacache::DataCache& cache, const std::shared_ptr<Store>& store,
              const std::vector<std::string>& tables, std::mt19937_64& random) {
  const auto skewed = [&](uint64_t count) { return random() % (1 + random() % count); };
  const datacache::FileSelection chosen =
      Store::FileOf(tables[skewed(tables.size())], skewed(kFilesPerTable));
  const datacache::QueryKey key{.sql = chosen.file.name + std::to_string(skewed(400))};
  const datacache::Dependency read[] = {{chosen.table, chosen.partition, uint64_t{1}}};
  const auto answer = cache.result_cache().GetOrCompute(
      key, read, [&]() -> datacache::Result<datacache::QueryResult> {
        datacache::CachedFile file = cache.OpenFile(
            chosen.file, store, {.table = chosen.table, .partition = chosen.partition});
        std::vector<std::byte> chunk(kChunkBytes);
        datacache::Status status =
            file.ReadAt(kFileBytes - 4096, chunk, {.kind = datacache::DataKind::kIndex}).status();
        for (int i = 0; i < 3 && status.ok(); ++i)
          status = file.ReadAt(skewed(kFileBytes / kChunkBytes) * kChunkBytes, chunk).status();
        if (!status.ok()) return status;
        return datacache::QueryResult{"0", 1};
      });
  if (!answer.ok()) std::cerr << answer.status().ToString() << "\n";
}

int Stop(const datacache::Status& error) {
  std::cerr << error.ToString() << "\n";
  return 1;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2)
    return Stop({datacache::StatusCode::kInvalidArgument,
                 "usage: example_monitored SETTINGS_FILE [TABLE]..."});
  std::vector<std::string> tables(argv + 2, argv + argc);
  if (tables.empty())
    tables = {"sales.orders", "sales.line_items", "web.clicks", "crm.customers", "web.sessions"};

  const auto options = datacache::LoadOptions(argv[1]);
  if (!options.ok()) return Stop(options.status());
  const auto cache = datacache::DataCache::Open(*options);
  if (!cache.ok()) return Stop(cache.status());

  const auto store = std::make_shared<Store>();
  const char* const token = std::getenv("ADMIN_TOKEN");  // NOLINT(concurrency-mt-unsafe): only read
  const auto admin = datacache::AdminServer::Start(
      **cache, {.token = token != nullptr ? token : "", .origin = store});
  if (!admin.ok()) return Stop(admin.status());
  const auto job = (*cache)->StartWarmUp(
      {.origin = store, .table = tables.back(), .max_bytes_per_second = 1 << 20, .ttl = 1h});
  if (!job.ok()) return Stop(job.status());

  std::cout << "http://127.0.0.1:" << (*admin)->port() << "/\n" << std::flush;
  std::cerr << "Press Enter to pause or resume the queries, and Ctrl-D to stop.\n";
  std::mt19937_64 random(std::random_device{}());
  std::jthread queries;  // last, so that it ends before what it uses
  for (std::string line; std::cin; std::getline(std::cin, line)) {
    if (queries.joinable()) {
      queries = {};
      std::cout << "paused\n" << std::flush;
      continue;
    }
    queries = std::jthread([&](const std::stop_token& stop) {
      for (; !stop.stop_requested(); std::this_thread::sleep_for(20ms))
        RunQuery(**cache, store, tables, random);
    });
  }
  return 0;
}
