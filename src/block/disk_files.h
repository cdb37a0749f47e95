// Which files in a directory are ours. Their names prove it, whatever has become of their contents:
// datacache-v<format>-<random id><check of both>.<what it holds>
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/status.h"
#include "io/storage.h"

namespace datacache::internal {

inline constexpr std::string_view kCatalogSuffix = ".catalog";
inline constexpr std::string_view kDataSuffix = ".data";
inline constexpr std::string_view kNotesSuffixes[] = {".notes0", ".notes1"};

struct OwnName {
  uint32_t format_version = 0;
  uint64_t id = 0;
};

std::string FileNameOf(OwnName name, std::string_view suffix);
std::optional<OwnName> ParseFileName(std::string_view name);

// A directory that we have locked and looked at, and not changed.
class ClaimedDirectory {
 public:
  // kBusy: it has another owner. kUnsupported: it holds a newer format.
  static Result<ClaimedDirectory> Claim(Storage& storage, const std::filesystem::path& path,
                                        uint64_t id_if_new);

  struct Files {
    std::unique_ptr<File> catalog;
    std::unique_ptr<File> data;
  };

  // Creates what is missing, and removes the files of any second cache in the directory.
  Result<Files> OpenFiles(bool direct_io);

  // Creates it if it is missing.
  Result<std::unique_ptr<File>> OpenFile(std::string_view suffix, FileUse use) const;
  bool HadFile(std::string_view suffix) const;  // when it was claimed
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
