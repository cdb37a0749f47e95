#include "io/posix_storage.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <absl/cleanup/cleanup.h>

#include "base/text.h"
#include "io/descriptor.h"
#include "io/posix_file.h"
#include "io/ring_pool.h"

namespace datacache::internal {
namespace {

namespace fs = std::filesystem;

class PosixDirectory final : public Directory {
 public:
  PosixDirectory(fs::path path, Descriptor fd, IoPath data_path)
      : path_(std::move(path)), fd_(std::move(fd)), data_path_(data_path) {}

  // Closing is not enough: a forked child's copy of the descriptor would keep the lock.
  ~PosixDirectory() override { flock(fd_.get(), LOCK_UN); }

  Result<std::vector<std::string>> List() override {
    const int fd = openat(fd_.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR* const listing = fd >= 0 ? fdopendir(fd) : nullptr;
    if (listing == nullptr) {
      const Descriptor unused(fd);
      return Failure(errno, "cannot list ");
    }
    const absl::Cleanup close_listing = [listing] { closedir(listing); };
    std::vector<std::string> names;
    for (;;) {
      errno = 0;
      const dirent* const entry = readdir(listing);  // NOLINT(concurrency-mt-unsafe): own stream
      if (entry == nullptr) break;
      names.emplace_back(entry->d_name);
    }
    if (errno != 0) return Failure(errno, "cannot list ");
    return names;
  }

  Result<std::unique_ptr<File>> OpenFile(const std::string& name, FileUse use) override {
    constexpr mode_t kPrivate = 0600;
    Descriptor fd(
        openat(fd_.get(), name.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, kPrivate));
    struct stat status{};
    if (fd.get() < 0 || fstat(fd.get(), &status) != 0) return Failure(errno, "cannot open ", name);
    if (!S_ISREG(status.st_mode) || status.st_uid != geteuid()) {
      return Status(StatusCode::kPermissionDenied,
                    Concat((path_ / name).native(), " is not a regular file owned by this user"));
    }
    if ((status.st_mode & 0777) != kPrivate) fchmod(fd.get(), kPrivate);
    // Under relatime, a hit that follows a fill would otherwise write to the inode.
    fcntl(fd.get(), F_SETFL, O_NOATIME);
    const IoPath path = use == FileUse::kMetadata ? IoPath{} : data_path_;
    return std::unique_ptr<File>(new PosixFile(std::move(fd), path, use == FileUse::kDirectData));
  }

  bool Lacks(const std::string& name) override {
    struct stat status{};
    return fstatat(fd_.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT;
  }

  int Remove(const std::string& name) override {
    return ErrnoOf([&] { return unlinkat(fd_.get(), name.c_str(), 0); });
  }

  int Sync() override {
    const int error = ErrnoOf([&] { return fsync(fd_.get()); });
    return error == EINVAL ? 0 : error;  // this file system has nothing to sync
  }

  Result<VolumeSpace> Space() override {
    struct statvfs volume{};
    struct stat status{};
    if (fstatvfs(fd_.get(), &volume) != 0 || fstat(fd_.get(), &status) != 0) {
      return Failure(errno, "cannot measure the volume of ");
    }
    VolumeSpace space;
    space.volume_id = status.st_dev;
    space.available_bytes = volume.f_bavail * volume.f_frsize;
    space.total_bytes =
        (volume.f_blocks - volume.f_bfree) * volume.f_frsize + space.available_bytes;
    space.max_file_bytes = MaxFileBytes();
    return space;
  }

  uint64_t AllocatedBytes(const std::string& name) override {
    struct stat status{};
    if (fstatat(fd_.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0) return 0;
    return static_cast<uint64_t>(status.st_blocks) * 512;
  }

 private:
  Status Failure(int error, const char* action, const std::string& name = {}) const {
    return ErrnoStatus(error, Concat(action, (name.empty() ? path_ : path_ / name).native()));
  }

  fs::path path_;
  Descriptor fd_;
  IoPath data_path_;
};

// Makes the missing parts of `path`, the last of them private, and makes their names durable.
int CreateDirectories(const fs::path& path, mode_t mode) {
  if (access(path.c_str(), F_OK) == 0) return 0;
  if (errno != ENOENT) return errno;
  if (!path.has_filename())
    return path.empty() ? ENOENT : CreateDirectories(path.parent_path(), mode);
  const fs::path parent = path.has_parent_path() ? path.parent_path() : ".";
  if (const int error = CreateDirectories(parent, 0777); error != 0) return error;
  if (mkdir(path.c_str(), mode) != 0 && errno != EEXIST) return errno;
  const Descriptor parent_fd(open(parent.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (parent_fd.get() >= 0) fsync(parent_fd.get());
  return 0;
}

class PosixStorage final : public Storage {
 public:
  PosixStorage(std::unique_ptr<RingPool> rings, bool rings_only, CompletionFilter filter)
      : rings_(std::move(rings)), rings_only_(rings_only), filter_(std::move(filter)) {}

  Result<std::unique_ptr<Directory>> OpenDirectory(const fs::path& path) override {
    if (const int error = CreateDirectories(path, 0700); error != 0) {
      return ErrnoStatus(error, Concat("cannot create the cache directory ", path.native()));
    }
    Descriptor fd(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    const int error =
        fd.get() < 0 ? errno : ErrnoOf([&] { return flock(fd.get(), LOCK_EX | LOCK_NB); });
    if (error == EWOULDBLOCK) {
      return Status(StatusCode::kBusy, Concat("the cache directory ", path.native(),
                                              " is in use; each cache needs one of its own"));
    }
    if (error != 0) {
      return ErrnoStatus(error, Concat("cannot open the cache directory ", path.native()));
    }
    const IoPath data_path{rings_.get(), rings_only_, filter_ ? &filter_ : nullptr};
    return std::unique_ptr<Directory>(new PosixDirectory(path, std::move(fd), data_path));
  }

  RingStats ring_stats() const override { return rings_ ? rings_->stats() : RingStats{}; }

 private:
  std::unique_ptr<RingPool> rings_;
  bool rings_only_;
  CompletionFilter filter_;
};

}  // namespace

Result<std::shared_ptr<Storage>> NewPosixStorage(IoEngine engine, Log& log,
                                                 CompletionFilter filter) {
  const bool forced = engine == IoEngine::kIoUring;
  std::unique_ptr<RingPool> rings;
  if (engine != IoEngine::kPread) {
    Result<std::unique_ptr<RingPool>> created = RingPool::Create(/*wait_for_ring=*/forced);
    if (created.ok()) {
      rings = *std::move(created);
    } else if (forced) {
      return Status(StatusCode::kUnsupported,
                    Concat("block_cache.io_engine is kIoUring, but ", created.status().message(),
                           "; use kAuto or kPread"));
    } else {
      log.Post(LogLevel::kInfo, Concat("using pread, because ", created.status().message()));
    }
  }
  return std::shared_ptr<Storage>(new PosixStorage(std::move(rings), forced, std::move(filter)));
}

}  // namespace datacache::internal
