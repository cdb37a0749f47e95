#include "io/posix_directory.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <absl/cleanup/cleanup.h>

#include <cstdio>

#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

namespace fs = std::filesystem;

Status Failure(int error, const char* action, const fs::path& path) {
  return ErrnoStatus(error, Concat(action, path.native()));
}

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

// Unlike copy_file_range, this gives the copy space of its own, so that it can be overwritten on a
// full volume.
int CopyContents(int from, int to) {
  struct stat status{};
  if (fstat(from, &status) != 0) return errno;
  if (static_cast<uint64_t>(status.st_size) > MaxFileBytes()) return EFBIG;
  for (off_t offset = 0; offset < status.st_size;) {
    const ssize_t moved = sendfile(to, from, &offset, static_cast<size_t>(status.st_size - offset));
    if (moved == 0) break;
    if (moved < 0 && errno != EINTR) return errno;
  }
  return ErrnoOf([&] { return fdatasync(to); });
}

}  // namespace

Result<Descriptor> OpenOrCreateDirectory(const fs::path& path) {
  if (const int error = CreateDirectories(path, 0700); error != 0)
    return Failure(error, "cannot create the cache directory ", path);
  Descriptor fd(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (fd.get() < 0) return Failure(errno, "cannot open the cache directory ", path);
  return fd;
}

Status LockOpenDirectory(int fd, const fs::path& path, LockMode mode) {
  const int operation = (mode == LockMode::kShared ? LOCK_SH : LOCK_EX) | LOCK_NB;
  const int error = ErrnoOf([&] { return flock(fd, operation); });
  if (error == 0) return {};
  if (error != EWOULDBLOCK) return Failure(error, "cannot open the cache directory ", path);
  return {StatusCode::kBusy,
          Concat("the cache directory ", path.native(),
                 " is in use; each cache needs one of its own, unless all of them set "
                 "block_cache.multi_process")};
}

Result<Descriptor> OpenOwnFile(int directory_fd, const fs::path& directory, const std::string& name,
                               int flags) {
  constexpr mode_t kPrivate = 0600;
  Descriptor fd(openat(directory_fd, name.c_str(), flags | O_NOFOLLOW | O_CLOEXEC, kPrivate));
  struct stat status{};
  if (fd.get() < 0 || fstat(fd.get(), &status) != 0) {
    const int error = errno;
    return Failure(error, "cannot open ", directory / name);
  }
  if (!S_ISREG(status.st_mode) || status.st_uid != geteuid()) {
    return Status(StatusCode::kPermissionDenied,
                  Concat((directory / name).native(), " is not a regular file owned by this user"));
  }
  if ((status.st_mode & 0777) != kPrivate) fchmod(fd.get(), kPrivate);
  // Under relatime, a hit that follows a fill would otherwise write to the inode.
  fcntl(fd.get(), F_SETFL, O_NOATIME);
  return fd;
}

Result<std::vector<std::string>> ListDirectory(int fd, const fs::path& path) {
  const int own_fd = openat(fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  DIR* const listing = own_fd >= 0 ? fdopendir(own_fd) : nullptr;
  if (listing == nullptr) {
    const Descriptor unused(own_fd);
    return Failure(errno, "cannot list ", path);
  }
  const absl::Cleanup close_listing = [listing] { closedir(listing); };
  std::vector<std::string> names;
  for (;;) {
    errno = 0;
    const dirent* const entry = readdir(listing);  // NOLINT(concurrency-mt-unsafe): own stream
    if (entry == nullptr) break;
    names.emplace_back(entry->d_name);
  }
  if (errno != 0) return Failure(errno, "cannot list ", path);
  return names;
}

// Closing is not enough: a forked child's copy of the descriptor would keep the lock.
PosixDirectory::~PosixDirectory() { flock(fd_.get(), LOCK_UN); }

Result<std::unique_ptr<File>> PosixDirectory::OpenFile(const std::string& name, FileUse use) {
  if (const int error = CheckFence(); error != 0)
    return Failure(error, "cannot open ", path_ / name);
  Result<Descriptor> fd = OpenOwnFile(fd_.get(), path_, name, O_RDWR | O_CREAT);
  RETURN_IF_ERROR(fd);
  if (use != FileUse::kMetadata) {
    return std::unique_ptr<File>(
        new PosixFile(*std::move(fd), data_path_, use == FileUse::kDirectData));
  }
  // The lock tells the next owner that this process has the file open.
  if (data_path_.fence != nullptr && flock(fd->get(), LOCK_EX | LOCK_NB) != 0)
    fd = ReplaceWithCopy(name, fd->get());
  RETURN_IF_ERROR(fd);
  return std::unique_ptr<File>(new PosixFile(*std::move(fd), {.fence = data_path_.fence}, false));
}

// This process may itself be stopped and replaced at any point. If it passes the fence, its copy
// existed before the next owner began. That owner removes the copy, so a late rename fails,
// and the directory never holds two copies that take space.
Result<Descriptor> PosixDirectory::ReplaceWithCopy(const std::string& name, int original_fd) {
  const std::string copy_name = data_path_.fence->NameForCopy();
  Result<Descriptor> copy = OpenOwnFile(fd_.get(), path_, copy_name, O_RDWR | O_CREAT | O_EXCL);
  RETURN_IF_ERROR(copy);
  int error = ErrnoOf([&] { return flock(copy->get(), LOCK_EX | LOCK_NB); });
  if (error == 0) error = CheckFence();
  if (error == 0) error = CopyContents(original_fd, copy->get());
  if (error == 0 && renameat(fd_.get(), copy_name.c_str(), fd_.get(), name.c_str()) != 0)
    error = errno;
  if (error == 0) error = Sync();
  if (error == 0) return copy;
  unlinkat(fd_.get(), copy_name.c_str(), 0);
  return Failure(error, "cannot take over ", path_ / name);
}

bool PosixDirectory::Lacks(const std::string& name) {
  struct stat status{};
  return fstatat(fd_.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT;
}

int PosixDirectory::Remove(const std::string& name) {
  if (const int error = CheckFence(); error != 0) return error;
  return ErrnoOf([&] { return unlinkat(fd_.get(), name.c_str(), 0); });
}

int PosixDirectory::Sync() {
  const int error = ErrnoOf([&] { return fsync(fd_.get()); });
  return error == EINVAL ? 0 : error;  // this file system has nothing to sync
}

Result<VolumeSpace> PosixDirectory::Space() {
  struct statvfs volume{};
  struct stat status{};
  if (fstatvfs(fd_.get(), &volume) != 0 || fstat(fd_.get(), &status) != 0)
    return Failure(errno, "cannot measure the volume of ", path_);
  VolumeSpace space;
  space.volume_id = status.st_dev;
  space.available_bytes = volume.f_bavail * volume.f_frsize;
  space.total_bytes = (volume.f_blocks - volume.f_bfree) * volume.f_frsize + space.available_bytes;
  space.max_file_bytes = MaxFileBytes();
  return space;
}

uint64_t PosixDirectory::AllocatedBytes(const std::string& name) {
  struct stat status{};
  if (fstatat(fd_.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0) return 0;
  return static_cast<uint64_t>(status.st_blocks) * 512;
}

}  // namespace datacache::internal
