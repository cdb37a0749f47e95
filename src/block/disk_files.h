// Which files in a directory are ours. Their names prove it, whatever has become of their contents:
// datacache-v<format>-<random id><check of both>.<catalog or data>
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

  uint64_t id() const { return id_; }
  Result<VolumeSpace> Space() const { return directory_->Space(); }
  uint64_t AllocatedBytes() const;

 private:
  std::string NameOf(std::string_view suffix) const;

  std::filesystem::path path_;
  std::unique_ptr<Directory> directory_;
  uint64_t id_ = 0;
  std::vector<std::string> strays_;
};

}  // namespace datacache::internal
