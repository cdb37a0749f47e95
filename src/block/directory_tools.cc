// Inspects, verifies or empties a cache directory. An idle one is not opened as a cache, which
// would fit it to other options and so could drop blocks. One that processes share is joined, with
// their options.
#include <system_error>

#include "base/os/log.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/block_store.h"
#include "block/catalog/catalog_file.h"
#include "block/disk/environment.h"
#include "block/disk/metadata_files.h"
#include "block/disk/survey.h"
#include "block/index/disk_index.h"
#include "block/membership/shared_settings.h"
#include "block/set/block_options.h"
#include "datacache/tools.h"
#include "io/posix_storage.h"

namespace datacache {
namespace internal {
namespace {

// A directory that no cache is using. Each member depends on those before it.
struct IdleDirectory {
  Log log{{}};
  std::shared_ptr<Storage> storage;
  std::optional<LockedDirectory> directory;
  std::optional<CatalogFile> catalog;
  std::unique_ptr<File> data;  // null if it is missing
};

Status OpenIdle(const std::filesystem::path& path, IdleDirectory& idle) {
  if (std::error_code error; !std::filesystem::is_directory(path, error)) {
    return ErrnoStatus(error ? error.value() : ENOTDIR, Concat("cannot open ", path.native()));
  }
  auto storage = NewPosixStorage(IoEngine::kPread, idle.log);
  RETURN_IF_ERROR(storage);
  idle.storage = *std::move(storage);
  auto locked = LockedDirectory::Lock(*idle.storage, path, 0);
  RETURN_IF_ERROR(locked);
  const LockedDirectory& directory = idle.directory.emplace(*std::move(locked));
  if (!directory.HadFile(kCatalogSuffix))
    return {StatusCode::kNotFound, Concat(path.native(), " holds no cache")};

  auto catalog = directory.OpenFile(kCatalogSuffix, FileUse::kMetadata);
  RETURN_IF_ERROR(catalog);
  if (const int error = idle.catalog.emplace(*std::move(catalog), directory.id()).ReadHeader();
      error != 0) {
    return ErrnoStatus(error, Concat("cannot read the catalog in ", path.native()));
  }
  if (!directory.HadFile(kDataSuffix)) return {};
  // Direct I/O verifies what the device holds, and not the OS's copy of it.
  auto data = directory.OpenFile(kDataSuffix, FileUse::kDirectData);
  if (data.ok()) idle.data = std::move(*data);
  return data.status();
}

Result<DirectoryReport> InspectIdle(const std::filesystem::path& path, bool reads_blocks) {
  IdleDirectory idle;
  RETURN_IF_ERROR(OpenIdle(path, idle));
  CatalogFile& catalog = *idle.catalog;
  DirectoryReport report{.format_version = kFormatVersion,
                         .allocated_bytes = idle.directory->AllocatedBytes()};
  Result<Metadata> metadata = MetadataFiles().Read(*idle.directory);
  RETURN_IF_ERROR(metadata);
  const TableTtls ttls = DecodeTtls((*metadata)[DocumentKind::kTableTtls].bytes);
  for (const auto& [table, seconds] : ttls) report.table_ttls.emplace(table, seconds);

  BlockCacheOptions options{.block_size_bytes = catalog.header().block_bytes,
                            .max_inline_count = UINT32_MAX};
  if (!catalog.has_header() || !Validate(options).ok()) {
    report.damaged_metadata_count = catalog.is_new() ? 0 : 1;
    return report;
  }
  report.block_size_bytes = options.block_size_bytes;
  Mapping cells;
  uint32_t cell_count = 0;
  uint64_t data_bytes = 0;
  int error = catalog.ReadCells(cells, cell_count);
  if (error == 0 && idle.data) error = idle.data->Size(data_bytes);
  if (error != 0)
    return ErrnoStatus(error, Concat("cannot read the cache files in ", path.native()));

  const Environment environment;
  options.disks.emplace_back();
  const DiskIndex index(options, *environment.clock, environment.hash, environment.seed);
  index.files().SetTableTtls(std::make_shared<TableTtls>(ttls), std::nullopt);
  const RecoveryReport recovery = index.records().Restore(
      ScanCatalog(cells.bytes(), catalog.salt(), catalog.header().generation), data_bytes);
  report.damaged_metadata_count = recovery.damaged_count;
  report.damaged_block_count = recovery.truncated_count;

  SurveyIndex(index, reads_blocks ? idle.data.get() : nullptr, report);
  return report;
}

// The header is kept, because its epochs may be the only evidence that another disk missed an
// invalidation.
Result<Done> ClearIdle(const std::filesystem::path& path) {
  IdleDirectory idle;
  RETURN_IF_ERROR(OpenIdle(path, idle));
  CatalogHeader header = idle.catalog->header();
  header.generation = RandomNonZero();
  if (!idle.catalog->has_header()) header.block_bytes = BlockCacheOptions().block_size_bytes;
  int error = idle.catalog->WriteHeader(std::move(header));
  if (error == 0) error = idle.catalog->Resize(0, 0);
  if (error == 0 && idle.data) error = idle.data->Truncate(0);
  if (error != 0) return ErrnoStatus(error, Concat("cannot clear ", path.native()));
  return Done();
}

// A shared cache that a tool has joined, and the number of the tool's directory in it.
struct JoinedCache {
  std::shared_ptr<BlockStore> store;
  size_t disk = 0;
};

// Fails with kNotFound if no process shares the directory.
Result<JoinedCache> JoinCacheIn(const std::filesystem::path& path) {
  const std::string settings = SharedDirectory::PeekSettings(path);
  if (settings.empty()) return Status(StatusCode::kNotFound, "it has never been shared");
  JoinedCache joined;
  BlockCacheOptions options{.estimate_sizes = false, .multi_process = true};
  for (const std::filesystem::path& listed : SharedPathsIn(settings)) {
    if (std::error_code error; equivalent(listed, path, error)) joined.disk = options.disks.size();
    options.disks.push_back({listed});
  }
  if (options.disks.empty()) options.disks.push_back({path});
  if (std::error_code error; !equivalent(options.disks[joined.disk].path, path, error))
    return Status(StatusCode::kNotFound, "it was shared under another path");
  auto store = BlockStore::Open(options, {}, {.only_joins = true});
  RETURN_IF_ERROR(store);
  joined.store = *std::move(store);
  return joined;
}

// The last process may leave between the two attempts, and the directory is then idle.
template <typename WhenIdle, typename WhenShared>
auto UseDirectory(const std::filesystem::path& path, WhenIdle when_idle, WhenShared when_shared) {
  auto outcome = when_idle();
  if (outcome.status().code() != StatusCode::kBusy) return outcome;
  const Result<JoinedCache> joined = JoinCacheIn(path);
  if (joined.status().code() == StatusCode::kNotFound) return when_idle();
  return joined.ok() ? when_shared(*joined) : joined.status();
}

Result<DirectoryReport> Inspect(const std::filesystem::path& path, bool reads_blocks) {
  return UseDirectory(
      path, [&] { return InspectIdle(path, reads_blocks); },
      [&](const JoinedCache& cache) {
        return cache.store->Ask(SurveyDisk{cache.disk, reads_blocks}, Patience::kLong);
      });
}

Result<Done> Clear(const std::filesystem::path& path) {
  return UseDirectory(
      path, [&] { return ClearIdle(path); },
      [](const JoinedCache& cache) {
        return DoneUnless(cache.store->Invalidate(Invalidation::Everything(), ClearMode::kSync,
                                                  Reach::kAllCaches));
      });
}

}  // namespace
}  // namespace internal

Result<DirectoryReport> InspectDirectory(const std::filesystem::path& path) {
  return internal::Inspect(path, false);
}

Result<DirectoryReport> VerifyDirectory(const std::filesystem::path& path) {
  return internal::Inspect(path, true);
}

Status ClearDirectory(const std::filesystem::path& path) { return internal::Clear(path).status(); }

}  // namespace datacache
