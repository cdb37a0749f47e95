#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "block/format/file_names.h"
#include "datacache/status.h"
#include "io/storage.h"

namespace datacache::internal {

// A cache directory that this process has locked for itself. Locking lists the directory but
// changes nothing in it.
class LockedDirectory {
 public:
  // Fails with kBusy if the directory has another owner, and with kUnsupported if it holds a newer
  // format.
  static Result<LockedDirectory> Lock(Storage& storage, const std::filesystem::path& path,
                                      uint64_t id_if_new);

  struct Files {
    std::unique_ptr<File> catalog;
    std::unique_ptr<File> data;
  };

  // Opens the catalog and the data file, or creates them. It also removes the files of any second
  // cache in the directory.
  Result<Files> OpenFiles(bool direct_io);

  // Creates the file if it is missing.
  Result<std::unique_ptr<File>> OpenFile(std::string_view suffix, FileUse use) const;
  bool HadFile(std::string_view suffix) const;  // when it was locked
  bool HasLostFiles() const;  // whether the catalog or the data was deleted after OpenFiles
  int Remove(std::string_view suffix) const { return directory_->Remove(NameOf(suffix)); }
  int Sync() const { return directory_->Sync(); }

  uint64_t id() const { return id_; }
  Result<VolumeSpace> Space() const { return directory_->Space(); }
  uint64_t AllocatedBytes() const;  // of all our files
  uint64_t AllocatedBytes(std::string_view suffix) const {
    return directory_->AllocatedBytes(NameOf(suffix));
  }

 private:
  std::string NameOf(std::string_view suffix) const;

  std::filesystem::path path_;
  std::unique_ptr<Directory> directory_;
  uint64_t id_ = 0;
  std::vector<std::string> own_names_;
  std::vector<std::string> strays_;
};

}  // namespace datacache::internal
