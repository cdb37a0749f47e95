#include "support/cache_fixture.h"

#include <sys/stat.h>

#include <fstream>
#include <sstream>

#include "base/access.h"
#include "block/block_store.h"
#include "block/format/budget.h"
#include "facade/caches.h"
#include "facade/periodic_tasks.h"
#include "scan/scan_core.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {

namespace fs = std::filesystem;

CacheFixture::CacheFixture() : environment_(std::make_unique<internal::Environment>()) {
  options.page_cache.capacity_bytes = MiB(16);
  options.block_cache.disks = {{directory.path(), MiB(16)}};
  options.block_cache.block_size_bytes = kBlock;
  options.scan.fill = Fill::kSync;
  options.scan.max_read_ahead_bytes = 0;
  options.scan.io_adaptor = false;
  options.logger = [this](LogLevel, std::string_view line) {
    const std::lock_guard lock(log_mutex_);
    log_.append(line).append("\n");
  };
}

CacheFixture::~CacheFixture() = default;

void CacheFixture::Simulate() {
  environment_->storage = sim = std::make_shared<SimStorage>(1);
  environment_->clock = clock = std::make_shared<FakeClock>();
  environment_->maintenance_period = {};
  options.block_cache.disks = {{"a", MiB(4)}};
}

void CacheFixture::Maintain() {
  internal::Access::ImplOf(*cache)->periodic_tasks->Tick();
  internal::Access::ImplOf(blocks())->Maintain();
}

Status CacheFixture::TryOpen() {
  Close();
  environment_->seed = internal::RandomNonZero();
  auto opened = internal::OpenDataCache(options, *environment_);
  if (!opened.ok()) return opened.status();
  cache = *std::move(opened);
  return {};
}

void CacheFixture::Open() {
  if (const Status status = TryOpen(); !status.ok()) throw std::runtime_error(status.ToString());
}

void CacheFixture::Crash(bool power_loss) {
  sim->StopAfter(0);
  Close();
  sim->Restart(power_loss);
}

void CacheFixture::SetRoomFor(uint64_t block_count, size_t disk) {
  const uint32_t block_bytes = options.block_cache.block_size_bytes;
  const bool is_shared = options.block_cache.multi_process;
  uint64_t quota = block_count * block_bytes;
  while (internal::OffsetOfUnit(internal::BudgetFor(quota, block_bytes, is_shared).data_units) <
         block_count * block_bytes) {
    quota += internal::kUnitBytes;
  }
  options.block_cache.disks.at(disk).capacity_bytes = quota;
}

uint64_t CacheFixture::Read(const RemoteFile& file, const ReadOptions& read_options) const {
  return ReadRange(file, 0, file.id.size_bytes, read_options);
}

uint64_t CacheFixture::ReadRange(const RemoteFile& file, uint64_t offset, size_t size,
                                 const ReadOptions& read_options) const {
  const auto source = std::make_shared<PatternSource>(file.seed);
  CachedFile cached = cache->OpenFile(file.id, source, read_options);
  EXPECT_TRUE(ReadsPattern(cached, file.seed, offset, size)) << file.id.name;
  return source->bytes();
}

uint64_t CacheFixture::CachedBytes(const RemoteFile& file) const {
  const uint32_t block_bytes = blocks().block_size_bytes();
  uint64_t bytes = 0;
  for (BlockKey key{file.id, 0}; key.block_id * block_bytes < file.id.size_bytes; ++key.block_id) {
    if (blocks().Contains(key))
      bytes += internal::BlockLength(file.id.size_bytes, block_bytes, key.block_id);
  }
  return bytes;
}

void CacheFixture::AwaitFills() const { internal::Access::ImplOf(*cache)->scan->AwaitFills(); }

size_t CacheFixture::waiting_reader_count() const {
  return internal::Access::ImplOf(*cache)->scan->fetcher().in_flight().waiter_count();
}

size_t CacheFixture::waiting_flush_count() const {
  return internal::Access::ImplOf(*cache)->scan->fills().waiter_count();
}

testing::AssertionResult CacheFixture::Logged(const std::string& words) const {
  const std::lock_guard lock(log_mutex_);
  return testing::AssertionResult(log_.find(words) != std::string::npos) << "the log is:\n" << log_;
}

testing::AssertionResult ReadsPattern(CachedFile& file, uint64_t seed, uint64_t offset, size_t size,
                                      const ReadOverrides& overrides) {
  const auto buffer = std::make_unique_for_overwrite<std::byte[]>(size);
  const Result<size_t> read = file.ReadAt(offset, {buffer.get(), size}, overrides);
  if (!read.ok()) return testing::AssertionFailure() << read.status().ToString();
  if (*read == size && IsPattern(seed, offset, {buffer.get(), size}))
    return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << "wrong bytes in " << *read << " of " << size << " at " << offset;
}

uint64_t AllocatedBytes(const fs::path& directory) {
  const auto bytes_of = [](const fs::path& path) {
    struct stat status{};
    return lstat(path.c_str(), &status) == 0 ? static_cast<uint64_t>(status.st_blocks) * 512 : 0;
  };
  uint64_t bytes = bytes_of(directory);
  for (const fs::directory_entry& entry : fs::directory_iterator(directory))
    bytes += bytes_of(entry.path());
  return bytes;
}

fs::path FileEndingIn(const fs::path& directory, const std::string& suffix) {
  for (const fs::directory_entry& entry : fs::directory_iterator(directory)) {
    if (entry.path().native().ends_with(suffix)) return entry.path();
  }
  throw std::runtime_error("no file ends in " + suffix);
}

std::string ReadFile(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

void FlipByte(const fs::path& path, uint64_t offset) {
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  const int byte = file.seekg(static_cast<std::streamoff>(offset)).get();
  if (!file.seekp(static_cast<std::streamoff>(offset)).put(static_cast<char>(~byte))) {
    throw std::runtime_error("cannot change " + path.string());
  }
}

}  // namespace datacache::test
