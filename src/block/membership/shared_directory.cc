#include "block/membership/shared_directory.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <thread>

#include "base/byte_codec.h"
#include "base/hash.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/format/file_names.h"
#include "block/membership/control_page.h"
#include "io/posix_directory.h"
#include "io/posix_file.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kValuesPerTopic = uint64_t{1} << 40;

// This fits in what kDiskOverheadBytes leaves over.
constexpr size_t kMaxControlBytes = 8192;
constexpr size_t kMinControlBytes = 4096;

std::string ControlFileName() { return FileNameOf({kFormatVersion, 0}, kControlSuffix); }

std::string ReleaseText(uint64_t release) {
  return Concat(release / 1'000'000, ".", release / 1000 % 1000, ".", release % 1000);
}

// Of the directory, or of the place where it would be made. 0 if that is not known.
uint32_t FileSystemTypeOf(std::filesystem::path path) {
  for (struct statfs volume{};; path = path.parent_path()) {
    if (statfs(path.c_str(), &volume) == 0) return static_cast<uint32_t>(volume.f_type);
    if (errno != ENOENT || !path.has_relative_path()) return 0;
  }
}

struct flock LockOn(int type, uint64_t offset, uint64_t size) {
  struct flock lock{};
  lock.l_type = static_cast<int16_t>(type);
  lock.l_start = static_cast<off_t>(offset);
  lock.l_len = static_cast<off_t>(size);
  return lock;
}

// The settings follow their checksum and their length. A read that meets a write sees parts of
// both, and is repeated.
std::string ReadSettingsFrom(int control_fd) {
  std::string bytes(kMaxControlBytes - ControlPage::kBytes, '\0');
  for (int tries = 0; tries < 3; ++tries) {
    if (tries > 0) std::this_thread::yield();
    if (pread(control_fd, bytes.data(), bytes.size(), ControlPage::kBytes) <= 0) break;
    ByteReader in(bytes);
    const auto checksum = in.Next<uint64_t>();
    const std::string_view settings = in.NextText();
    if (in.ok() && checksum == Hash64(settings, 0)) return std::string(settings);
  }
  return {};
}

}  // namespace

std::string_view NetworkFileSystemName(uint32_t type) {
  constexpr std::pair<uint32_t, std::string_view> kNames[] = {
      {0x6969, "NFS"},        {0x517B, "SMB"},      {0xFF534D42, "SMB"},  {0xFE534D42, "SMB"},
      {0x00C36400, "CephFS"}, {0x5346414F, "AFS"},  {0x6B414653, "AFS"},  {0x01021997, "9P"},
      {0x0BD00BD0, "Lustre"}, {0x47504653, "GPFS"}, {0x01161970, "GFS2"}, {0x7461636F, "OCFS2"},
      {0x19830326, "BeeGFS"}, {0x65735546, "FUSE"}};
  for (const auto& [magic, name] : kNames) {
    if (magic == type) return name;
  }
  return {};
}

Result<std::shared_ptr<SharedDirectory>> SharedDirectory::Open(const std::filesystem::path& path,
                                                               uint64_t list_hash,
                                                               uint64_t release) {
  if (const std::string_view name = NetworkFileSystemName(FileSystemTypeOf(path)); !name.empty()) {
    return Status(StatusCode::kUnsupported,
                  Concat("the cache directory ", path.native(), " is on ", name,
                         ", which other machines may use too; block_cache.multi_process needs a "
                         "local file system"));
  }
  Result<Descriptor> fd = OpenOrCreateDirectory(path);
  RETURN_IF_ERROR(fd);
  std::shared_ptr<SharedDirectory> directory(new SharedDirectory(path, *std::move(fd)));
  RETURN_IF_ERROR(directory->Enter(list_hash, release));
  return directory;
}

Status SharedDirectory::Enter(uint64_t list_hash, uint64_t release) {
  const std::string subject = Concat("the cache directory ", path_.native());
  RETURN_IF_ERROR(LockOpenDirectory(fd(), path_, LockMode::kShared));
  Result<Descriptor> control = OpenOwnFile(fd(), path_, ControlFileName(), O_RDWR | O_CREAT);
  RETURN_IF_ERROR(control);
  control_ = *std::move(control);

  const Result<uint64_t> other_release = Declare(Topic::kRelease, release);
  RETURN_IF_ERROR(other_release);
  if (*other_release != release) {
    return {StatusCode::kUnsupported,
            Concat(subject, " is in use by release ", ReleaseText(*other_release),
                   " of datacache, and this is release ", ReleaseText(release),
                   "; end those processes, or use another directory")};
  }
  const Result<uint64_t> other_list = Declare(Topic::kList, list_hash % kValuesPerTopic);
  RETURN_IF_ERROR(other_list);
  if (*other_list != list_hash % kValuesPerTopic) {
    return {StatusCode::kBusy,
            Concat(subject,
                   " is in use by a process with another list of directories; all must "
                   "list the same ones, in the same order")};
  }
  // With its space allocated, a write to the mapped page cannot raise SIGBUS on a full volume.
  const int error = MaxFileBytes() < kMaxControlBytes
                        ? EFBIG
                        : posix_fallocate(control_fd(), 0, kMinControlBytes);
  return error == 0 ? Status() : ErrnoStatus(error, Concat("cannot prepare ", subject));
}

// Closing is not enough: a forked child's copies of the descriptors would keep the locks.
SharedDirectory::~SharedDirectory() {
  struct flock all = LockOn(F_UNLCK, 0, 0);
  if (control_fd() >= 0) fcntl(control_fd(), F_OFD_SETLK, &all);
  ::flock(fd(), LOCK_UN);
}

// Returns `value` if nobody disagrees. Otherwise it withdraws, and returns another process's value.
// Each process locks before it looks, so of two that disagree at least one notices.
Result<uint64_t> SharedDirectory::Declare(Topic topic, uint64_t value) const {
  struct flock own = LockOn(F_RDLCK, static_cast<uint64_t>(topic) * kValuesPerTopic + value, 1);
  if (fcntl(control_fd(), F_OFD_SETLK, &own) != 0)
    return ErrnoStatus(errno, Concat("cannot lock the control file in ", path_.native()));
  std::optional<uint64_t> other = OthersValue(topic, 0, value);
  if (!other) other = OthersValue(topic, value + 1, kValuesPerTopic);
  own.l_type = F_UNLCK;
  if (other) fcntl(control_fd(), F_OFD_SETLK, &own);
  return other.value_or(value);
}

std::optional<uint64_t> SharedDirectory::OthersValue(Topic topic, uint64_t begin,
                                                     uint64_t end) const {
  const uint64_t base = static_cast<uint64_t>(topic) * kValuesPerTopic;
  struct flock found = LockOn(F_WRLCK, base + begin, end - begin);
  if (begin == end || fcntl(control_fd(), F_OFD_GETLK, &found) != 0 || found.l_type == F_UNLCK)
    return std::nullopt;
  return static_cast<uint64_t>(found.l_start) - base;
}

std::optional<uint32_t> SharedDirectory::OthersBlockSize() const {
  return OthersValue(Topic::kBlockSize, 0, UINT32_MAX);
}

Status SharedDirectory::DeclareBlockSize(uint32_t block_bytes) const {
  const Result<uint64_t> other = Declare(Topic::kBlockSize, block_bytes);
  if (!other.ok() || *other == block_bytes) return other.status();
  return {StatusCode::kBusy,
          Concat("the cache directory ", path_.native(), " is in use with blocks of ", *other,
                 " bytes, not ", block_bytes)};
}

std::string SharedDirectory::PeekSettings(const std::filesystem::path& path) {
  const Descriptor directory(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  const Result<Descriptor> control =
      OpenOwnFile(directory.get(), path, ControlFileName(), O_RDONLY | O_NONBLOCK);
  return control.ok() ? ReadSettingsFrom(control->get()) : std::string();
}

std::string SharedDirectory::ReadSettings() const { return ReadSettingsFrom(control_fd()); }

Status SharedDirectory::WriteSettings(std::string_view settings) const {
  std::string bytes;
  AppendNumber(bytes, Hash64(settings, 0));
  AppendText(bytes, settings);
  if (ControlPage::kBytes + bytes.size() > kMaxControlBytes) {
    return InvalidArgument(
        "block_cache.disks has paths that are too long together; with "
        "block_cache.multi_process they and their settings must fit in 8 KiB");
  }
  const ssize_t written = pwrite(control_fd(), bytes.data(), bytes.size(), ControlPage::kBytes);
  if (written == std::ssize(bytes)) return {};
  return ErrnoStatus(written < 0 ? errno : ENOSPC,
                     Concat("cannot store the settings in ", path_.native()));
}

bool SharedDirectory::IsLost() const {
  struct stat status{};
  return fstat(control_fd(), &status) == 0 && status.st_nlink == 0;
}

SocketAddress SharedDirectory::SocketOf(uint32_t term) const {
  return {fd(), path_, FileNameOf({kFormatVersion, term}, kSocketSuffix)};
}

void SharedDirectory::RemoveSocket(uint32_t term) const {
  unlinkat(fd(), SocketOf(term).name.c_str(), 0);
}

std::string SharedDirectory::NameForCopy(uint32_t term) {
  return FileNameOf({kFormatVersion, term}, kCopySuffix);
}

Status SharedDirectory::RemoveLeftovers() const {
  const Result<std::vector<std::string>> names = ListDirectory(fd(), path_);
  RETURN_IF_ERROR(names);
  for (const std::string& name : *names) {
    const bool is_leftover =
        HasOwnName(name, kCopySuffix) ||
        (HasOwnName(name, kSocketSuffix) &&
         Connection::Open({fd(), path_, name}).status().code() == StatusCode::kNotFound);
    if (is_leftover && unlinkat(fd(), name.c_str(), 0) != 0 && errno != ENOENT)
      return ErrnoStatus(errno, Concat("cannot remove a file in ", path_.native()));
  }
  return {};
}

}  // namespace datacache::internal
