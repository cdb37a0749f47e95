// Inspects, verifies or empties a cache directory without opening a cache on it. A cache would fit
// the directory to its own options, and so could drop blocks that the owner's options allow.
#include <system_error>

#include "base/os/log.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/block_options.h"
#include "block/catalog/catalog_file.h"
#include "block/disk/block_io.h"
#include "block/disk/environment.h"
#include "block/disk/metadata_files.h"
#include "block/index/disk_index.h"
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

// Reads every block of a file, and returns how many are damaged.
uint64_t CountDamagedBlocks(const DiskIndex& index, const FileSummary& file, File& data,
                            BlockReader& reader, std::span<std::byte> buffer) {
  uint64_t damaged_count = 0;
  FileEntry& entry = index.files().Open(file.id, file.key, {});
  for (const uint32_t block_id : index.listing().BlockIdsOf(file.id)) {
    BlockLookup lookup{&entry, block_id};
    index.reads().Pin({&lookup, 1});
    const BlockRange whole{0, buffer.first(lookup.block->length())};
    PinnedRead read{lookup.block, {&whole, 1}};
    reader.Read(data, {&read, 1});
    damaged_count += read.error != 0 ? 1 : 0;
    index.reads().Unpin({&lookup, 1});
  }
  index.files().Close(entry);
  return damaged_count;
}

// Adds up the bytes of each table. If `data` is given, it also verifies every block.
void Survey(const DiskIndex& index, File* data, DirectoryReport& report) {
  BlockReader reader;
  const AlignedBuffer buffer(report.block_size_bytes);
  std::optional<FileKey> cursor;
  while (const auto files = index.listing().NextFiles(cursor)) {
    for (const FileSummary& file : *files) {
      report.table_bytes[file.table] += file.cached_bytes;
      if (data != nullptr)
        report.damaged_block_count +=
            CountDamagedBlocks(index, file, *data, reader, buffer.bytes());
    }
  }
}

Result<DirectoryReport> Inspect(const std::filesystem::path& path, bool reads_blocks) {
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

  DiskStats stats;
  index.listing().AddStats(stats);
  report.file_count = stats.file_count;
  report.block_count = stats.block_count;
  for (size_t i = 0; i < kBlockQueueCount; ++i) report.queue_bytes[i] = stats.queues[i].used_bytes;
  Survey(index, reads_blocks ? idle.data.get() : nullptr, report);
  return report;
}

}  // namespace
}  // namespace internal

Result<DirectoryReport> InspectDirectory(const std::filesystem::path& path) {
  return internal::Inspect(path, false);
}

Result<DirectoryReport> VerifyDirectory(const std::filesystem::path& path) {
  return internal::Inspect(path, true);
}

// The header is kept, because its epochs may be the only evidence that another disk missed an
// invalidation.
Status ClearDirectory(const std::filesystem::path& path) {
  internal::IdleDirectory idle;
  RETURN_IF_ERROR(internal::OpenIdle(path, idle));
  internal::CatalogHeader header = idle.catalog->header();
  header.generation = internal::RandomNonZero();
  if (!idle.catalog->has_header()) header.block_bytes = BlockCacheOptions().block_size_bytes;
  int error = idle.catalog->WriteHeader(std::move(header));
  if (error == 0) error = idle.catalog->Resize(0, 0);
  if (error == 0 && idle.data) error = idle.data->Truncate(0);
  return error == 0
             ? Status()
             : internal::ErrnoStatus(error, internal::Concat("cannot clear ", path.native()));
}

}  // namespace datacache
