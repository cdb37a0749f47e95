#include "block/disk/locked_directory.h"

#include <algorithm>
#include <optional>

#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {

Result<LockedDirectory> LockedDirectory::Lock(Storage& storage, const std::filesystem::path& path,
                                              uint64_t id_if_new) {
  Result<std::unique_ptr<Directory>> directory = storage.OpenDirectory(path);
  RETURN_IF_ERROR(directory);
  Result<std::vector<std::string>> names = (*directory)->List();
  RETURN_IF_ERROR(names);
  // The first id in the list is taken as the cache's. Catalogs go first, so that a leftover data
  // file of another cache is not chosen.
  std::sort(names->begin(), names->end());
  std::ranges::stable_partition(
      *names, [](const std::string& name) { return name.ends_with(kCatalogSuffix); });

  LockedDirectory locked;
  std::optional<uint64_t> id;
  for (const std::string& name : *names) {
    const std::optional<OwnName> own = ParseFileName(name);
    if (!own) continue;
    if (own->format_version > kFormatVersion) {
      return Status(StatusCode::kUnsupported,
                    Concat("the cache directory ", path.native(), " has format ",
                           own->format_version, ", and this release reads up to format ",
                           kFormatVersion, "; use a newer release or another directory"));
    }
    if (!id) id = own->id;
    (id == own->id ? locked.own_names_ : locked.strays_).push_back(name);
  }
  locked.path_ = path;
  locked.directory_ = *std::move(directory);
  locked.id_ = id.value_or(id_if_new);
  return locked;
}

Result<LockedDirectory::Files> LockedDirectory::OpenFiles(bool direct_io) {
  // The files of a second cache would miss our invalidations, and a later open could choose them.
  for (; !strays_.empty(); strays_.pop_back()) {
    if (const int error = directory_->Remove(strays_.back()); error != 0) {
      return ErrnoStatus(error, Concat("cannot remove ", (path_ / strays_.back()).native()));
    }
  }
  auto catalog = OpenFile(kCatalogSuffix, FileUse::kMetadata);
  RETURN_IF_ERROR(catalog);
  auto data = OpenFile(kDataSuffix, direct_io ? FileUse::kDirectData : FileUse::kBufferedData);
  RETURN_IF_ERROR(data);
  if (const int error = directory_->Sync(); error != 0) {
    return ErrnoStatus(error, Concat("cannot sync ", path_.native()));
  }
  return Files{*std::move(catalog), *std::move(data)};
}

uint64_t LockedDirectory::AllocatedBytes() const {
  uint64_t bytes = 0;
  for (const std::string_view suffix : kAllSuffixes) bytes += AllocatedBytes(suffix);
  return bytes;
}

Result<std::unique_ptr<File>> LockedDirectory::OpenFile(std::string_view suffix,
                                                        FileUse use) const {
  return directory_->OpenFile(NameOf(suffix), use);
}

bool LockedDirectory::HadFile(std::string_view suffix) const {
  return std::ranges::count(own_names_, NameOf(suffix)) > 0;
}

bool LockedDirectory::HasLostFiles() const {
  return directory_->Lacks(NameOf(kCatalogSuffix)) || directory_->Lacks(NameOf(kDataSuffix));
}

std::string LockedDirectory::NameOf(std::string_view suffix) const {
  return FileNameOf({kFormatVersion, id_}, suffix);
}

}  // namespace datacache::internal
