#include "block/membership/membership.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "base/hash.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/membership/shared_settings.h"

namespace datacache::internal {
namespace {

// Two processes that found a cache at once, with different block sizes, may both withdraw.
constexpr int kMaxJoinTries = 20;

std::vector<std::filesystem::path> AbsolutePathsOf(const std::vector<DiskOptions>& disks) {
  std::vector<std::filesystem::path> paths;
  for (const DiskOptions& disk : disks) {
    std::error_code error;
    const std::filesystem::path path = absolute(disk.path, error);
    paths.push_back(error ? disk.path : path);
  }
  return paths;
}

// A single directory may have another path in each process, as it can in containers.
uint64_t HashOfList(const std::vector<std::filesystem::path>& paths) {
  uint64_t hash = 0;
  for (size_t i = 0; i < paths.size() && paths.size() > 1; ++i) {
    std::error_code error;
    const std::filesystem::path real = weakly_canonical(paths[i], error);
    hash = Hash64(((error ? paths[i] : real) / "").native(), hash);
  }
  return hash;
}

bool IsFaultOfDisk(const Status& error) {
  return error.code() == StatusCode::kIoError || error.code() == StatusCode::kNoSpace;
}

}  // namespace

CacheMembership::CacheMembership(const BlockCacheOptions& options, Log& log)
    : given_disks_(options.disks),
      paths_(AbsolutePathsOf(options.disks)),
      list_hash_(HashOfList(paths_)),
      log_(log),
      options_(options),
      directories_(paths_.size()) {}

Status CacheMembership::Join(bool may_found) {
  Status entered = Enter(/*is_first_time=*/true, may_found);
  // The clear that start_empty asks for cannot be put off.
  if (!entered.ok() && (!may_found || !IsFaultOfDisk(entered) || OptionsInForce().start_empty))
    return entered;
  for (size_t i = 1; i < paths_.size() && entered.ok(); ++i) {
    Status opened = DirectoryOf(i).status();
    if (opened.code() == StatusCode::kBusy || opened.code() == StatusCode::kUnsupported)
      return opened;
  }
  if (!entered.ok())
    log_.Post(LogLevel::kError, Concat("the cache stores nothing for now: ", entered.message()));
  return {};
}

void CacheMembership::Rejoin() {
  Leave();
  if (Enter(/*is_first_time=*/false, /*may_found=*/true).ok())
    log_.Post(LogLevel::kInfo, Concat("joined the cache in ", paths_[0].native(), " again"));
}

void CacheMembership::Leave() {
  std::vector<std::shared_ptr<SharedDirectory>> left(paths_.size());
  const MutexLock lock(mutex_);
  directories_.swap(left);
  if (absence_.ok()) absence_ = {StatusCode::kIoError, "the cache's directory is not in use"};
}

Status CacheMembership::Enter(bool is_first_time, bool may_found) {
  const auto home = SharedDirectory::Open(paths_[0], list_hash_);
  const Result<BlockCacheOptions> agreed =
      home.ok() ? Agree(**home, is_first_time, may_found) : home.status();
  const Status entered =
      agreed.ok() ? page_.Map((*home)->control_fd(), !is_first_time) : agreed.status();
  const MutexLock lock(mutex_);
  absence_ = entered;
  RETURN_IF_ERROR(entered);
  options_ = *agreed;
  directories_[0] = *home;
  return {};
}

// No step waits for another process, so one that is stopped here holds up nobody. If two found the
// cache at once, the settings that were written last hold.
Result<BlockCacheOptions> CacheMembership::Agree(const SharedDirectory& home, bool is_first_time,
                                                 bool may_found) {
  const BlockCacheOptions wanted = OptionsInForce();
  for (int tries = 1;; ++tries) {
    BlockCacheOptions agreed = wanted;
    if (const std::optional<uint32_t> block_bytes = home.OthersBlockSize()) {
      if (is_first_time) agreed.block_size_bytes = *block_bytes;
      if (is_first_time) agreed.start_empty = false;
      agreed = WithSharedSettings(agreed, home.ReadSettings(),
                                  is_first_time ? Adopting::kAll : Adopting::kOnlyLive);
    } else if (may_found) {
      RETURN_IF_ERROR(home.WriteSettings(EncodeSharedSettings(wanted)));
    } else {
      return Status(StatusCode::kNotFound, "no other process has the cache open");
    }
    const Status declared = home.DeclareBlockSize(agreed.block_size_bytes);
    if (declared.code() == StatusCode::kBusy && is_first_time && tries < kMaxJoinTries) {
      std::this_thread::sleep_for(std::chrono::microseconds(RandomNonZero() % 2000));
      continue;
    }
    RETURN_IF_ERROR(declared);
    if (const std::string differences = DescribeDifferences(agreed, wanted); !differences.empty()) {
      log_.Post(LogLevel::kWarning, Concat("other processes have the cache in ", paths_[0].native(),
                                           " open, and their settings hold: ", differences));
    }
    return agreed;
  }
}

Result<std::shared_ptr<SharedDirectory>> CacheMembership::home() const {
  const MutexLock lock(mutex_);
  if (directories_[0]) return directories_[0];
  return absence_;
}

Result<std::shared_ptr<SharedDirectory>> CacheMembership::DirectoryAt(
    const std::filesystem::path& path) {
  const auto found = std::ranges::find(given_disks_, path, &DiskOptions::path);
  return DirectoryOf(static_cast<size_t>(found - given_disks_.begin()));
}

Result<std::shared_ptr<SharedDirectory>> CacheMembership::DirectoryOf(size_t disk) {
  auto directory = home();
  RETURN_IF_ERROR(directory);
  if ((*directory)->IsLost()) return Status(StatusCode::kIoError, "the cache's files were deleted");
  {
    const MutexLock lock(mutex_);
    *directory = directories_.at(disk);
  }
  if (*directory && !(*directory)->IsLost()) return directory;
  directory = SharedDirectory::Open(paths_[disk], list_hash_);
  RETURN_IF_ERROR(directory);
  // This is how a tool that is given only this directory finds the others.
  RETURN_IF_ERROR((*directory)->WriteSettings(EncodeSharedSettings(OptionsInForce())));
  std::shared_ptr<SharedDirectory> replaced;
  const MutexLock lock(mutex_);
  if (directories_[0]) replaced = std::exchange(directories_[disk], *directory);
  return directory;
}

BlockCacheOptions CacheMembership::OptionsInForce() {
  const auto directory = home();
  const std::string settings = directory.ok() ? (*directory)->ReadSettings() : std::string();
  const MutexLock lock(mutex_);
  options_ = WithSharedSettings(options_, settings, Adopting::kOnlyLive);
  return options_;
}

Status CacheMembership::Publish(const BlockCacheOptions& options) {
  const auto directory = home();
  RETURN_IF_ERROR(directory);
  return (*directory)->WriteSettings(EncodeSharedSettings(options));
}

}  // namespace datacache::internal
