#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/descriptor.h"
#include "io/posix_file.h"
#include "io/storage.h"

namespace datacache::internal {

// Opens a directory. If it is missing, it is made so that only this user can enter it.
Result<Descriptor> OpenOrCreateDirectory(const std::filesystem::path& path);

// Takes flock's lock on an open directory, without waiting. Fails with kBusy if another holder
// excludes it.
enum class LockMode { kExclusive, kShared };
Status LockOpenDirectory(int fd, const std::filesystem::path& path, LockMode mode);

// Opens a regular file of this user's in a directory, and makes it private. `flags` are open's.
Result<Descriptor> OpenOwnFile(int directory_fd, const std::filesystem::path& directory,
                               const std::string& name, int flags);

Result<std::vector<std::string>> ListDirectory(int fd, const std::filesystem::path& path);

// A real directory.
//
// With a WriteFence, an earlier owner may still have the files open, and may be stopped in the
// middle of a write. So a metadata file that is open elsewhere is replaced by a copy, which that
// write cannot reach. The data file is too large for that, and is protected by its checksums.
class PosixDirectory final : public Directory {
 public:
  PosixDirectory(std::filesystem::path path, Descriptor fd, IoPath data_path)
      : path_(std::move(path)), fd_(std::move(fd)), data_path_(data_path) {}
  ~PosixDirectory() override;

  Result<std::vector<std::string>> List() override { return ListDirectory(fd_.get(), path_); }
  Result<std::unique_ptr<File>> OpenFile(const std::string& name, FileUse use) override;
  bool Lacks(const std::string& name) override;
  int Remove(const std::string& name) override;
  int Sync() override;
  Result<VolumeSpace> Space() override;
  uint64_t AllocatedBytes(const std::string& name) override;

 private:
  Result<Descriptor> ReplaceWithCopy(const std::string& name, int original_fd);
  int CheckFence() const { return data_path_.CheckFence(); }

  const std::filesystem::path path_;
  const Descriptor fd_;
  const IoPath data_path_;
};

}  // namespace datacache::internal
