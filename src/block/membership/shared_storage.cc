#include "block/membership/shared_storage.h"

#include <fcntl.h>

#include "base/return_if_error.h"
#include "base/text.h"
#include "block/format/file_names.h"
#include "io/posix_directory.h"

namespace datacache::internal {

bool SharedStorage::AllowsWrites() const {
  const uint32_t term = term_;
  return term != 0 && term == page_.term();
}

Result<std::unique_ptr<Directory>> SharedStorage::OpenDirectory(const std::filesystem::path& path) {
  if (!AllowsWrites()) return Status(StatusCode::kIoError, "another process has taken it over");
  const auto shared = membership_.DirectoryAt(path);
  RETURN_IF_ERROR(shared);
  RETURN_IF_ERROR((*shared)->RemoveLeftovers());
  // A descriptor of its own, because it unlocks the one that it is given.
  Descriptor fd(openat((*shared)->fd(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (fd.get() < 0)
    return ErrnoStatus(errno, Concat("cannot open the cache directory ", path.native()));
  IoPath data_path = *files_->data_path();
  data_path.fence = this;
  return std::unique_ptr<Directory>(new PosixDirectory(path, std::move(fd), data_path));
}

Result<std::unique_ptr<File>> SharedStorage::OpenDataToRead(size_t disk, uint64_t directory_id) {
  const auto shared = membership_.DirectoryOf(disk);
  RETURN_IF_ERROR(shared);
  Result<Descriptor> fd =
      OpenOwnFile((*shared)->fd(), (*shared)->path(),
                  FileNameOf({kFormatVersion, directory_id}, kDataSuffix), O_RDONLY);
  RETURN_IF_ERROR(fd);
  return std::unique_ptr<File>(new PosixFile(*std::move(fd), *files_->data_path(), direct_io_));
}

}  // namespace datacache::internal
