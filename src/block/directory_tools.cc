// Looks into a cache directory, or empties it, without running a cache on it. A cache would fit it
// to its own options, and could drop what the owner's options keep.
#include <system_error>

#include "base/os/log.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/block_io.h"
#include "block/block_options.h"
#include "block/catalog_file.h"
#include "block/environment.h"
#include "block/note_files.h"
#include "block/recovery.h"
#include "datacache/tools.h"
#include "io/posix_storage.h"

namespace datacache {
namespace internal {
namespace {

// The members are in the order in which they depend on each other.
struct IdleDirectory {
  Log log{{}};
  std::shared_ptr<Storage> storage;
  std::optional<ClaimedDirectory> directory;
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
  auto claimed = ClaimedDirectory::Claim(*idle.storage, path, 0);
  RETURN_IF_ERROR(claimed);
  const ClaimedDirectory& directory = idle.directory.emplace(*std::move(claimed));
  if (!directory.HadFile(kCatalogSuffix))
    return {StatusCode::kNotFound, Concat(path.native(), " holds no cache")};

  auto catalog = directory.OpenFile(kCatalogSuffix, FileUse::kMetadata);
  RETURN_IF_ERROR(catalog);
  if (const int error = idle.catalog.emplace(*std::move(catalog), directory.id()).ReadHeader();
      error != 0) {
    return ErrnoStatus(error, Concat("cannot read the catalog in ", path.native()));
  }
  if (!directory.HadFile(kDataSuffix)) return {};
  auto data =
      directory.OpenFile(kDataSuffix, FileUse::kDirectData);  // the device, not the OS's copy
  if (data.ok()) idle.data = std::move(*data);
  return data.status();
}

// Adds up the tables, and with `data`, reads every block from it.
void Survey(const DiskIndex& index, File* data, DirectoryReport& report) {
  BlockReader reader;
  const AlignedBuffer buffer(report.block_size_bytes);
  std::optional<FileKey> cursor;
  for (std::vector<FileEntry*> files; files = index.files().NextFiles(cursor), !files.empty();) {
    for (const FileEntry* const file : files) {
      report.table_bytes[file->group->table] += file->cached_bytes;
      if (data == nullptr) continue;
      for (Block* const block : file->blocks) {
        PinnedRead read{block, 0, buffer.bytes().first(block->length())};
        reader.Read(*data, {&read, 1});
        report.damaged_block_count += read.error != 0 ? 1 : 0;
      }
    }
  }
}

Result<DirectoryReport> Inspect(const std::filesystem::path& path, bool reads_blocks) {
  IdleDirectory idle;
  RETURN_IF_ERROR(OpenIdle(path, idle));
  CatalogFile& catalog = *idle.catalog;
  DirectoryReport report{.format_version = kFormatVersion,
                         .allocated_bytes = idle.directory->AllocatedBytes()};
  Result<Notes> notes = NoteFiles().Read(*idle.directory);
  RETURN_IF_ERROR(notes);
  const TableTtls ttls = DecodeTtls((*notes)[NoteKind::kTableTtls].bytes);
  for (const auto& [table, seconds] : ttls) report.table_ttls.emplace(table, seconds);

  const BlockCacheOptions options{.block_size_bytes = catalog.header().block_bytes,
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
  DiskIndex index(options, {}, *environment.clock, environment.hash, environment.seed);
  index.set_generation(catalog.header().generation);
  index.expiry().SetTableTtls(std::make_shared<TableTtls>(ttls));
  const RecoveryReport recovery = Recover(cells.bytes(), catalog.salt(), data_bytes, index);
  report.damaged_metadata_count = recovery.damaged_count;
  report.damaged_block_count = recovery.truncated_count;

  DiskStats stats;
  index.AddStats(stats);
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

// The header stays, since its marks may be all that tells of another disk's missed invalidation.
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
