#include "block/disk_files.h"

#include <absl/strings/str_cat.h>

#include <algorithm>
#include <charconv>

#include "base/hash.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/catalog_format.h"

namespace datacache::internal {
namespace {

constexpr std::string_view kPrefix = "datacache-v";
constexpr std::string_view kSuffixes[] = {kCatalogSuffix, kDataSuffix, kNotesSuffixes[0],
                                          kNotesSuffixes[1]};

}  // namespace

std::string FileNameOf(OwnName name, std::string_view suffix) {
  const std::string stem =
      Concat(kPrefix, name.format_version, "-", absl::StrCat(absl::Hex(name.id, absl::kZeroPad16)));
  const auto check = static_cast<uint32_t>(Hash64(stem, 0));
  return Concat(stem, absl::StrCat(absl::Hex(check, absl::kZeroPad8)), suffix);
}

std::optional<OwnName> ParseFileName(std::string_view name) {
  if (!name.starts_with(kPrefix)) return std::nullopt;
  const char* const end = name.data() + name.size();
  OwnName own;
  const char* const dash =
      std::from_chars(&name[kPrefix.size() - 1] + 1, end, own.format_version).ptr;
  if (end - dash < 17) return std::nullopt;
  std::from_chars(dash + 1, dash + 17, own.id, 16);

  const std::string stem = FileNameOf(own, "");
  if (!name.starts_with(stem)) return std::nullopt;
  // A later format may have other files. In ours, "<name>.bak" is somebody's copy.
  const std::string_view suffix = name.substr(stem.size());
  const bool known = std::ranges::count(kSuffixes, suffix) > 0;
  if (own.format_version > kFormatVersion || (own.format_version == kFormatVersion && known))
    return own;
  return std::nullopt;
}

Result<ClaimedDirectory> ClaimedDirectory::Claim(Storage& storage,
                                                 const std::filesystem::path& path,
                                                 uint64_t id_if_new) {
  Result<std::unique_ptr<Directory>> directory = storage.OpenDirectory(path);
  RETURN_IF_ERROR(directory);
  Result<std::vector<std::string>> names = (*directory)->List();
  RETURN_IF_ERROR(names);
  // The first id is taken for the cache, so a leftover of another must not come before a catalog.
  std::sort(names->begin(), names->end());
  std::ranges::stable_partition(
      *names, [](const std::string& name) { return name.ends_with(kCatalogSuffix); });

  ClaimedDirectory claimed;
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
    (id == own->id ? claimed.own_names_ : claimed.strays_).push_back(name);
  }
  claimed.path_ = path;
  claimed.directory_ = *std::move(directory);
  claimed.id_ = id.value_or(id_if_new);
  return claimed;
}

Result<ClaimedDirectory::Files> ClaimedDirectory::OpenFiles(bool direct_io) {
  // Strays would miss our invalidations, and could be taken for the cache one day.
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

uint64_t ClaimedDirectory::AllocatedBytes() const {
  uint64_t bytes = 0;
  for (const std::string_view suffix : kSuffixes) bytes += AllocatedBytes(suffix);
  return bytes;
}

Result<std::unique_ptr<File>> ClaimedDirectory::OpenFile(std::string_view suffix,
                                                         FileUse use) const {
  return directory_->OpenFile(NameOf(suffix), use);
}

bool ClaimedDirectory::HadFile(std::string_view suffix) const {
  return std::ranges::count(own_names_, NameOf(suffix)) > 0;
}

bool ClaimedDirectory::HasLostFiles() const {
  return directory_->Lacks(NameOf(kCatalogSuffix)) || directory_->Lacks(NameOf(kDataSuffix));
}

std::string ClaimedDirectory::NameOf(std::string_view suffix) const {
  return FileNameOf({kFormatVersion, id_}, suffix);
}

}  // namespace datacache::internal
