// Real DuckDB, through the cache, against direct reads of the same files.
#include "datacache/duckdb.h"

#include <fstream>
#include <map>
#include <mutex>

#include <absl/base/config.h>
#include <duckdb/common/local_file_system.hpp>

#include "adapters/support/http_checks.h"
#include "adapters/support/nginx.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

namespace fs = std::filesystem;

// Stands in for a host's httpfs or S3 file system: DuckDB's local one, under paths that we choose.
class HostFileSystem final : public duckdb::LocalFileSystem {
 public:
  struct Watch {
    bool has_tags = true;         // which tell files apart by their inodes
    bool notices_changes = true;  // or else a handle reports the date of its open
    bool can_seek = true;
    std::atomic<int64_t> read_bytes = 0;
    std::atomic<int> open_count = 0;
    std::function<void()> on_read = [] {};
    std::function<void()> after_move = [] {};
  };

  HostFileSystem(std::string prefix, Watch& watch) : prefix_(std::move(prefix)), watch_(watch) {}

  std::string GetName() const override { return "HostFileSystem"; }
  bool CanHandleFile(const std::string& path) override { return path.starts_with(prefix_); }

  std::string GetVersionTag(duckdb::FileHandle& handle) override {
    return watch_.has_tags ? LocalFileSystem::GetVersionTag(handle) : "";
  }

  bool CanSeek() override { return watch_.can_seek; }

  duckdb::unique_ptr<duckdb::FileHandle> OpenFile(
      const std::string& path, duckdb::FileOpenFlags flags,
      duckdb::optional_ptr<duckdb::FileOpener> opener) override {
    ++watch_.open_count;
    auto handle = LocalFileSystem::OpenFile(path, flags, opener);
    const std::lock_guard lock(mutex_);
    if (handle) dates_at_open_[handle.get()] = LocalFileSystem::GetLastModifiedTime(*handle);
    return handle;
  }

  duckdb::timestamp_t GetLastModifiedTime(duckdb::FileHandle& handle) override {
    if (watch_.notices_changes) return LocalFileSystem::GetLastModifiedTime(handle);
    const std::lock_guard lock(mutex_);
    return dates_at_open_.at(&handle);
  }

  using LocalFileSystem::Read;
  void Read(duckdb::FileHandle& handle, void* buffer, int64_t size, duckdb::idx_t offset) override {
    watch_.read_bytes += size;
    watch_.on_read();
    LocalFileSystem::Read(handle, buffer, size, offset);
  }

  void MoveFile(const std::string& from, const std::string& to,
                duckdb::optional_ptr<duckdb::FileOpener> opener) override {
    LocalFileSystem::MoveFile(from, to, opener);
    watch_.after_move();
  }

 private:
  const std::string prefix_;
  Watch& watch_;
  std::mutex mutex_;
  std::map<duckdb::FileHandle*, duckdb::timestamp_t> dates_at_open_;
};

class DuckDb : public CacheFixture {
 protected:
  DuckDb() {
    options.block_cache = {.disks = {{directory.path(), MiB(64)}}};
    options.scan = {};
    for (const char* setting : {"autoinstall_known_extensions", "autoload_known_extensions"})
      config.SetOptionByName(setting, duckdb::Value::BOOLEAN(false));
    // libduckdb is not built for ThreadSanitizer, which cannot see how its own threads synchronize.
    config.options.maximum_threads = kThreadSanitizer ? 1 : 4;
    direct = std::make_unique<duckdb::DuckDB>(nullptr, &config);
    Restart();
  }

  void Restart() {
    connection.reset();
    database.reset();
    Open();
    database = std::make_unique<duckdb::DuckDB>(nullptr, &config);
    database->GetFileSystem().RegisterSubSystem(
        duckdb::make_uniq<HostFileSystem>(hosted.path(), host));
    ASSERT_OK(AttachToDuckDb(*cache, *database->instance, adapter));
    connection = std::make_unique<duckdb::Connection>(*database);
  }

  static std::string Run(duckdb::Connection& on, const std::string& sql) {
    const auto result = on.Query(sql);
    return result->HasError() ? "error: " + result->GetError() : result->ToString();
  }
  std::string Cached(const std::string& sql) const { return Run(*connection, sql); }
  std::string Direct(const std::string& sql) const {
    duckdb::Connection own(*direct);
    std::string answer = Run(own, sql);
    EXPECT_FALSE(answer.starts_with("error")) << answer;
    return answer;
  }

  // Tables with another `salt` have other values. As CSV they have the same size.
  static std::string CopyTo(const fs::path& path, int salt) {
    return "COPY (SELECT i, 1000 + (i * 7 + " + std::to_string(salt) + ") % 9000 AS v, md5((i + " +
           std::to_string(salt) + ")::VARCHAR) AS s FROM range(60000) t(i)) TO '" + path.string() +
           "'" + (path.extension() == ".parquet" ? " (ROW_GROUP_SIZE 10000)" : "");
  }
  static std::string Summary(const std::string& location) {
    return "SELECT i % 5 AS k, count(*), sum(v), min(s), bit_xor(hash(s)) FROM '" + location +
           "' GROUP BY k ORDER BY k";
  }
  void Publish(const std::string& name, int salt) {
    Direct(CopyTo(staging.path() / name, salt));
    nginx.Publish(staging.path() / name, name);
  }
  void PutOld(const fs::path& path, int salt, int hours_ago) const {
    Direct(CopyTo(path, salt));
    fs::last_write_time(path, fs::file_time_type::clock::now() - std::chrono::hours(hours_ago));
  }

#ifdef ABSL_HAVE_THREAD_SANITIZER
  static constexpr bool kThreadSanitizer = true;
#else
  static constexpr bool kThreadSanitizer = false;
#endif
  Nginx nginx;
  TempDir staging;
  TempDir hosted;
  HostFileSystem::Watch host;
  DuckDbOptions adapter{.http = QuickHttpOptions()};
  duckdb::DBConfig config;
  std::unique_ptr<duckdb::DuckDB> direct;
  std::unique_ptr<duckdb::DuckDB> database;
  std::unique_ptr<duckdb::Connection> connection;
};

TEST_F(DuckDb, AfterAWarmUpTheFirstQueryAndASecondWarmUpFetchNoFileData) {
  Publish("t.parquet", 1);
  const std::string url = nginx.Url("/t.parquet");
  const auto warm_up = [&] {
    const auto origin = ValueOf(HttpClient::Create(adapter.http)).AsWarmUpOrigin();
    const uint64_t id = ValueOf(cache->StartWarmUp({.origin = origin, .files = {{{.name = url}}}}));
    EXPECT_OK(ValueOf(cache->AwaitWarmUp(id)).error);
    return nginx.TakeBodyBytes();
  };
  EXPECT_EQ(warm_up(), fs::file_size(nginx.root() / "t.parquet"));
  EXPECT_EQ(Cached(Summary(url)), Direct(Summary(nginx.root() / "t.parquet")));
  EXPECT_EQ(nginx.TakeBodyBytes(), 0);
  EXPECT_EQ(warm_up(), 0);

  // A hot list has the names that the cache knows, which hide what else chose the object.
  adapter.http.headers = {{"x-tenant", "a"}};
  const HttpClient client = ValueOf(HttpClient::Create(adapter.http));
  EXPECT_EQ(ValueOf(client.AsWarmUpOrigin()->Open({client.NameOf(url)}, {})).id.name,
            client.NameOf(url));
  EXPECT_TRUE(HasCode(client.AsWarmUpOrigin()->Open({client.NameOf(url + "?v=1")}, {}),
                      StatusCode::kInvalidArgument, "list its URL"));
}

TEST_F(DuckDb, FilesFromNginxGiveTheAnswersOfADirectReadAlsoAfterBeingReplaced) {
  for (const std::string name : {"t.parquet", "t.csv", "t.csv.gz"}) {
    std::string earlier_answer;
    for (const int salt : {1, 2}) {
      SCOPED_TRACE(name + " " + std::to_string(salt));
      Publish(name, salt);
      const std::string expected = Direct(Summary(nginx.root() / name));
      ASSERT_NE(std::exchange(earlier_answer, expected), expected);
      const std::string sql = Summary(nginx.Url(name));

      EXPECT_EQ(Cached(sql), expected);
      const uint64_t cold_bytes = nginx.TakeBodyBytes();
      EXPECT_GT(cold_bytes, 0);
      EXPECT_LE(cold_bytes, fs::file_size(nginx.root() / name));
      EXPECT_EQ(Cached(sql), expected);
      Restart();
      EXPECT_EQ(Cached(sql), expected);
      EXPECT_EQ(nginx.TakeBodyBytes(), 0);
    }
  }
}

TEST_F(DuckDb, AQueryHasItsOwnCountersAndAsksForAVersionOnce) {
  Publish("t.parquet", 1);
  const std::string sql = Summary(nginx.Url("t.parquet"));
  Cached(sql);
  // Read-ahead is counted when it finishes, which may be after the query.
  const uint64_t sent_bytes = nginx.TakeBodyBytes();
  Eventually([&] { return QueryCounters(*connection).source_read_bytes >= sent_bytes; });
  EXPECT_EQ(QueryCounters(*connection).source_read_bytes, sent_bytes);
  Cached(sql);
  EXPECT_EQ(nginx.TakeLog().size(), 1);
  EXPECT_EQ(QueryCounters(*connection).source_read_bytes, 0);
  EXPECT_GT(QueryCounters(*connection).cache_read_bytes, 1'000'000);
  EXPECT_GT(cache->page_cache().stats().hit_count, 0) << "the footer";
}

TEST_F(DuckDb, APreparedStatementAndAnOpenTransactionSeeAReplacedFile) {
  Publish("t.csv", 1);
  const std::string sql = Summary(nginx.Url("t.csv"));
  Cached("BEGIN");
  const auto prepared = connection->Prepare(sql);
  for (const int salt : {2, 3}) {
    Publish("t.csv", salt);
    duckdb::vector<duckdb::Value> no_values;
    EXPECT_EQ(prepared->Execute(no_values, false)->ToString(),
              Direct(Summary(nginx.root() / "t.csv")));
  }
}

TEST_F(DuckDb, ErrorsNameTheUrlWithoutItsSecrets) {
  const std::string error =
      Cached("FROM read_parquet('" + nginx.Url("missing.parquet?token=SECRET") + "')");
  EXPECT_NE(error.find("HTTP 404"), std::string::npos) << error;
  EXPECT_EQ(error.substr(0, error.find("LINE 1")).find("SECRET"), std::string::npos) << error;
  EXPECT_NE(Cached("COPY (SELECT 1) TO '" + nginx.Url("out.csv") + "'").find("read-only"),
            std::string::npos);
}

TEST_F(DuckDb, TheHostsFileSystemIsCachedWithItsGlobs) {
  for (const int salt : {1, 2})
    PutOld(hosted.path() / ("part-" + std::to_string(salt) + ".parquet"), salt, 2);
  const std::string sql = Summary(hosted.path() / "*.parquet");
  EXPECT_EQ(Cached(sql), Direct(sql));
  EXPECT_GT(host.read_bytes.exchange(0), 0);
  Restart();
  EXPECT_EQ(Cached(sql), Direct(sql));
  EXPECT_EQ(host.read_bytes, 0);
  PutOld(hosted.path() / "part-2.parquet", 3, 1);
  EXPECT_EQ(Cached(sql), Direct(sql));
}

TEST_F(DuckDb, WritesPassThroughAndAreSeenWithinTheSameSecond) {
  const fs::path path = hosted.path() / "out.csv";
  for (const int salt : {1, 2, 3}) {
    EXPECT_FALSE(Cached(CopyTo(path, salt)).starts_with("error"));
    EXPECT_EQ(Cached(Summary(path)), Direct(Summary(path)));
    Direct(CopyTo(path, salt + 10));
    EXPECT_EQ(Cached(Summary(path)), Direct(Summary(path)));
  }
  const std::string parts = (hosted.path() / "parts").string();
  Cached("COPY (SELECT i, i % 3 AS p FROM range(99) t(i)) TO '" + parts +
         "' (FORMAT parquet, PARTITION_BY p)");
  EXPECT_EQ(Cached("SELECT sum(i) FROM '" + parts + "/*/*.parquet'"),
            Direct("SELECT sum(i) FROM range(99) t(i)"));
}

TEST_F(DuckDb, AFileThatChangesUnderAnOpenHandleIsAnError) {
  const fs::path path = hosted.path() / "t.csv";
  PutOld(path, 1, 2);
  const auto handle =
      database->GetFileSystem().OpenFile(path.string(), duckdb::FileFlags::FILE_FLAGS_READ);
  std::fstream(path, std::ios::in | std::ios::out) << "changed";
  char byte = 0;
  EXPECT_THROW(handle->Read(&byte, 1, 0), duckdb::IOException);
  EXPECT_EQ(disk().block_count, 0);
}

TEST_F(DuckDb, NothingMixedIsKeptFromAFileSystemThatDoesNotNoticeAChange) {
  host.has_tags = host.notices_changes = false;
  const fs::path path = hosted.path() / "t.csv";
  PutOld(path, 1, 2);
  const auto old_time = fs::last_write_time(path);
  const auto handle =
      database->GetFileSystem().OpenFile(path.string(), duckdb::FileFlags::FILE_FLAGS_READ);
  char byte = 0;
  handle->Read(&byte, 1, 0);
  Direct(CopyTo(staging.path() / "new.csv", 2));
  std::ofstream(path) << ReadFile(staging.path() / "new.csv");
  EXPECT_THROW(handle->Read(&byte, 1, MiB(2)), duckdb::IOException);

  PutOld(path, 1, 2);
  fs::last_write_time(path, old_time);
  EXPECT_EQ(Cached(Summary(path)), Direct(Summary(path)));
}

TEST_F(DuckDb, AFileThatCannotSeekIsReadAsItComesAndCounted) {
  host.can_seek = false;
  const fs::path path = hosted.path() / "t.csv";
  PutOld(path, 1, 2);
  EXPECT_EQ(Cached(Summary(path)), Direct(Summary(path)));
  EXPECT_GE(QueryCounters(*connection).uncacheable_bytes, fs::file_size(path));
}

TEST_F(DuckDb, ATrustedFileOfAnyFileSystemIsNotEvenOpened) {
  adapter.freshness = {{hosted.path(), Freshness::kImmutable}};
  Restart();
  const fs::path path = hosted.path() / "t.parquet";
  PutOld(path, 1, 2);
  const std::string answer = Cached(Summary(path));
  fs::remove(path);
  host.open_count = 0;
  Restart();
  EXPECT_EQ(Cached(Summary(path)), answer);
  EXPECT_EQ(host.open_count, 0);
}

TEST_F(DuckDb, ARuleThatWouldDoNothingIsRefused) {
  adapter.freshness = {{.max_age = std::chrono::seconds(60)}};
  EXPECT_TRUE(HasCode(AttachToDuckDb(*cache, *direct->instance, adapter),
                      StatusCode::kInvalidArgument, "freshness[0] has a max_age"));
}

TEST_F(DuckDb, ACacheThatStoresNothingLeavesDuckDbItsOwn) {
  const std::string sql = "SELECT current_setting('enable_external_file_cache')";
  EXPECT_NE(Cached(sql), Direct(sql));
  options.enabled = false;
  Restart();
  EXPECT_EQ(Cached(sql), Direct(sql));
}

TEST_F(DuckDb, AFileMovedOverItsTwinIsNotMixedWithIt) {
  host.has_tags = false;
  const fs::path path = hosted.path() / "t.csv";
  const fs::path twin = hosted.path() / "twin.csv";
  PutOld(path, 1, 2);
  PutOld(twin, 2, 2);
  fs::last_write_time(twin, fs::last_write_time(path));
  Cached(Summary(path));
  const auto handle =
      database->GetFileSystem().OpenFile(path.string(), duckdb::FileFlags::FILE_FLAGS_READ);
  const auto expect_no_mix = [&] {
    char byte = 0;
    EXPECT_THROW(handle->Read(&byte, 1, 0), duckdb::IOException);
    EXPECT_EQ(Cached(Summary(path)), Direct(Summary(path)));
    EXPECT_THROW(handle->Read(&byte, 1, 0), duckdb::IOException);
  };
  host.after_move = expect_no_mix;
  database->GetFileSystem().MoveFile(twin, path);
  expect_no_mix();
  host.read_bytes = 0;
  Cached(Summary(path));
  EXPECT_EQ(host.read_bytes, 0) << "it is cached again";
}

TEST_F(DuckDb, AFileDatedInTheFutureIsNotCached) {
  host.has_tags = false;
  PutOld(hosted.path() / "t.csv", 1, -1);
  EXPECT_EQ(Cached(Summary(hosted.path() / "t.csv")), Direct(Summary(hosted.path() / "t.csv")));
  ASSERT_OK(cache->Flush());
  EXPECT_EQ(disk().block_count, 0);
}

TEST_F(DuckDb, AWrappedHandleIsReadByOneThreadAtATimeUnlessDuckDbAskedForMore) {
  const fs::path path = hosted.path() / "t.csv";
  PutOld(path, 1, 2);
  const auto overlaps = [&](duckdb::FileOpenFlags flags, std::chrono::milliseconds patience) {
    EXPECT_OK(cache->Clear());
    std::atomic<int> started_count = 0;
    std::atomic<int> reader_count = 0;
    std::atomic<bool> has_overlapped = false;
    host.on_read = [&] {
      if (++reader_count > 1) has_overlapped = true;
      EXPECT_TRUE(Eventually([&] { return started_count == 2; }));
      for (auto left = patience; !has_overlapped && left.count() > 0; --left)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      --reader_count;
    };
    const auto handle = database->GetFileSystem().OpenFile(path.string(), flags);
    RunThreads(2, [&](size_t thread) {
      char byte = 0;
      ++started_count;
      handle->Read(&byte, 1, thread * MiB(2));
    });
    return has_overlapped.load();
  };
  using Flags = duckdb::FileFlags;
  EXPECT_FALSE(overlaps(Flags::FILE_FLAGS_READ, std::chrono::milliseconds(100)));
  EXPECT_TRUE(overlaps(Flags::FILE_FLAGS_READ | Flags::FILE_FLAGS_PARALLEL_ACCESS,
                       std::chrono::seconds(30)));
}

TEST_F(DuckDb, AFileSystemIsNeverWrappedTwice) {
  EXPECT_TRUE(HasCode(NewCachingFileSystem(*cache, nullptr), StatusCode::kInvalidArgument, "null"));
  auto once = ValueOf(NewCachingFileSystem(*cache, duckdb::make_uniq<duckdb::LocalFileSystem>()));
  const duckdb::FileSystem* const wrapped = once.get();
  EXPECT_EQ(ValueOf(NewCachingFileSystem(*cache, std::move(once))).get(), wrapped);
}

TEST_F(DuckDb, TheHostChoosesLabelsForEachPath) {
  adapter.read_options = [](const std::string& path) {
    return ReadOptions{.table = fs::path(path).stem()};
  };
  Restart();
  Publish("t.parquet", 1);
  Cached(Summary(nginx.Url("t.parquet")));
  ASSERT_OK(cache->Flush());
  EXPECT_GT(disk().block_count, 0);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(disk().block_count, 0);
}

}  // namespace
}  // namespace datacache::test
