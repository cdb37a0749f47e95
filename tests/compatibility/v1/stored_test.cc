// Directories that release 1.0 wrote open whole. So do those that this release writes in the same
// way. They hold every kind of record and of note.
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <ctime>

#include <datacache/tools.h>

#include "host.h"

// TTLs, hotspots and invalidations age, so this program has its own date.
namespace {
constexpr time_t kWrittenAt = 1'800'000'000;
std::atomic<time_t> date = kWrittenAt;
}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" time_t time(time_t* out) noexcept { return out != nullptr ? *out = date : date.load(); }

extern "C" int clock_gettime(clockid_t clock, timespec* out) noexcept {
  const auto result = static_cast<int>(syscall(SYS_clock_gettime, clock, out));
  if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE) out->tv_sec = date;
  return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

namespace datacache::v1 {
namespace {

namespace fs = std::filesystem;

constexpr uint32_t kBlockBytes = 32 << 10;

struct StoredFile {
  FileId id;
  ReadOptions options;
};

std::vector<StoredFile> StoredFiles() {
  return {
      {{"s3://lake/sales/1", 70'001, 1'700'000'000'123'456'789, "\"9b2c\""},
       {.table = "sales", .partition = "day=1"}},
      {{"s3://lake/größe", 5000, -5}, {.kind = DataKind::kIndex, .table = "sales"}},
      {{"s3://lake/spill", 9000, 0, "", true}, {.kind = DataKind::kDisposable}},
      {{"s3://lake/own-ttl", 13'000, 1}, {.ttl = 2h}},
      {{"s3://lake/dates/1", 17'000, 1}, {.table = "dates"}},
      {{"s3://lake/dates/no-ttl", 2000, 1}, {.ttl = 0s, .table = "dates"}},
      {{"s3://lake/inline", 300, 1}, {}},
  };
}
FileId Written() { return {"s3://lake/written", 40'000, 2}; }
FileId Invalidated() { return {"s3://lake/invalidated", 5000, 1}; }
FileId Small(uint64_t number) { return {"small-" + std::to_string(number), 2000, 1}; }
FileId Scattered() { return {"scattered", kBlockBytes, 1}; }

// "a" and "b" are one cache, and "holes" is another.
Options On(const fs::path& root, std::initializer_list<const char*> names) {
  Options options{.block_cache = {.block_size_bytes = kBlockBytes}};
  for (const std::string name : names)
    options.block_cache.disks.push_back({root / name, name == "holes" ? 160 << 10 : 512 << 10});
  return options;
}

void WriteDirectories(const fs::path& root) {
  date = kWrittenAt;
  const auto cache = Take(DataCache::Open(On(root, {"a", "b"})));
  Check(cache->block_cache().SetTableTtl("dates", 24h));
  ReadWhole(*cache, Invalidated());
  for (const StoredFile& file : StoredFiles()) ReadWhole(*cache, file.id, file.options);
  FileWriter writer = cache->BeginFile();
  writer.Append(ContentOf(Written(), 0, Written().size_bytes));
  Check(writer.Commit(Written()));
  Check(cache->Invalidate(Invalidated().name));
  Check(cache->InvalidateTable("dropped"));
  Check(cache->InvalidatePartition("sales", "day=0"));

  // A full disk loses every second small file, and a block then has only those holes to lie in.
  const auto other = Take(DataCache::Open(On(root, {"holes"})));
  const auto disk = [&] { return other->block_cache().stats().disks.at(0); };
  uint64_t count = 0;
  while (count < 100 && disk().used_bytes < disk().data_capacity_bytes)
    ReadWhole(*other, Small(count++));
  for (uint64_t i = 0; i < count; i += 2) other->block_cache().Erase({Small(i), 0});
  ReadWhole(*other, Small(1));  // its second use protects it
  ReadWhole(*other, Scattered());
}

class StoredV1 : public testing::TestWithParam<const char*> {
 protected:
  StoredV1() {
    if (GetParam() == std::string_view("ByRelease1")) {
      for (const auto& file : fs::recursive_directory_iterator(STORED_V1)) {
        const fs::path copy = root / file.path().lexically_relative(STORED_V1);
        file.is_directory() ? fs::create_directory(copy) : fs::copy_file(file, copy);
        fs::permissions(copy, fs::perms::owner_write, fs::perm_options::add);
      }
    } else {
      WriteDirectories(root);
      if (const char* const keep = std::getenv("KEEP_STORED_IN"); keep && !fs::exists(keep))
        fs::copy(root, keep, fs::copy_options::recursive);
    }
    date = kWrittenAt + 1000;
  }

  const Scratch scratch;
  const fs::path root = scratch.path;
};

INSTANTIATE_TEST_SUITE_P(Written, StoredV1, testing::Values("ByThisRelease", "ByRelease1"),
                         [](const auto& test) { return test.param; });

TEST_P(StoredV1, EveryByteIsThere) {
  for (const char* const name : {"a", "b", "holes"}) {
    const DirectoryReport report = Take(VerifyDirectory(root / name));
    EXPECT_GT(report.block_count, 0U);
    EXPECT_EQ(report.damaged_block_count + report.damaged_metadata_count, 0U);
  }
  for (int run = 0; run < 2; ++run) {  // a migration must last
    const auto cache = Take(DataCache::Open(On(root, {"a", "b"})));
    for (const StoredFile& file : StoredFiles())
      EXPECT_EQ(ReadWhole(*cache, file.id), 0U) << file.id.name;
    EXPECT_EQ(ReadWhole(*cache, Written()), 0U);
    EXPECT_FALSE(cache->block_cache().Contains({Invalidated(), 0}));

    const auto other = Take(DataCache::Open(On(root, {"holes"})));
    EXPECT_EQ(ReadWhole(*other, Scattered()), 0U);
    for (uint64_t i = 1; i < 22; i += 2) EXPECT_EQ(ReadWhole(*other, Small(i)), 0U) << i;
  }
}

TEST_P(StoredV1, LabelsQueuesAndTtlsAreKept) {
  const auto blocks_by_queue = [&] {
    const auto cache = Take(DataCache::Open(On(root, {"a", "b"})));
    EXPECT_EQ(cache->block_cache().table_ttls(),
              (std::map<std::string, std::chrono::seconds>{{"dates", 24h}}));
    EXPECT_EQ(Take(cache->block_cache().ListFiles({"sales", "day=1"})).files.at(0).file.etag,
              "\"9b2c\"");
    std::vector<uint64_t> counts(4);
    for (const DiskStats& disk : cache->block_cache().stats().disks) {
      for (size_t queue = 0; queue < 4; ++queue) counts[queue] += disk.queues[queue].block_count;
    }
    return counts;
  };
  EXPECT_EQ(blocks_by_queue(), (std::vector<uint64_t>{7, 1, 1, 2}));
  date = kWrittenAt + 3 * 3600;
  EXPECT_EQ(blocks_by_queue(), (std::vector<uint64_t>{8, 1, 1, 1}));
}

TEST_P(StoredV1, TheEvictionOrderIsKept) {
  const auto cache = Take(DataCache::Open(On(root, {"holes"})));
  BlockCache& blocks = cache->block_cache();
  for (uint64_t i = 100; i < 200 && blocks.Contains({Small(5), 0}); ++i)
    ReadWhole(*cache, Small(i));
  EXPECT_FALSE(blocks.Contains({Small(3), 0}));
  EXPECT_TRUE(blocks.Contains({Small(21), 0}));
  for (uint64_t i = 200; i < 300; ++i) ReadWhole(*cache, Small(i));
  EXPECT_FALSE(blocks.Contains({Small(21), 0}));
  EXPECT_TRUE(blocks.Contains({Small(1), 0}));
}

TEST_P(StoredV1, HotspotsAreKept) {
  const auto cache = Take(DataCache::Open(On(root, {"a", "b"})));
  EXPECT_EQ(cache->hotspots({HotspotLevel::kTable}).at(0).read_bytes, 75'001U);
  EXPECT_EQ(cache->hotspots({HotspotLevel::kPartition}).at(0).partition, "day=1");
  const Hotspot file = cache->hotspots({HotspotLevel::kFile}).at(0);
  EXPECT_EQ(file.file.mtime_ns, StoredFiles()[0].id.mtime_ns);
  EXPECT_EQ(file.cached_bytes, 70'001U);
}

TEST_P(StoredV1, ADiskThatMissedTheInvalidationsComesBackEmpty) {
  const auto cache = Take(DataCache::Open(On(root, {"a", "b", "holes"})));
  EXPECT_FALSE(cache->block_cache().Contains({Scattered(), 0}));
  EXPECT_EQ(ReadWhole(*cache, Written()), 0U);
}

TEST_P(StoredV1, InvalidationsStillBarPeers) {
  struct Listener : Peer {
    Status Read(const FileId& /*file*/, uint32_t max_age_seconds, std::span<PeerRead> /*reads*/,
                const CallContext& /*context*/) override {
      takes_old_bytes = max_age_seconds > 1000;
      return {};
    }
    bool takes_old_bytes = false;
  };
  const auto peer = std::make_shared<Listener>();
  Options options = On(root, {"a", "b"});
  options.cluster = {"node", "", [&](const Node&) { return Result<std::shared_ptr<Peer>>(peer); }};
  const auto cache = Take(DataCache::Open(options));
  Check(cache->cluster().SetMembers({{"owner"}}));
  const auto takes_old_bytes = [&](const FileId& id, const char* table, const char* partition) {
    peer->takes_old_bytes = false;
    ReadWhole(*cache, id, {.table = table, .partition = partition});
    return peer->takes_old_bytes;
  };
  EXPECT_TRUE(takes_old_bytes(Small(1), "sales", "day=2"));
  EXPECT_FALSE(takes_old_bytes(Invalidated(), "sales", "day=2"));
  EXPECT_FALSE(takes_old_bytes(Small(2), "dropped", "day=2"));
  EXPECT_FALSE(takes_old_bytes(Small(3), "sales", "day=0"));
}

}  // namespace
}  // namespace datacache::v1
