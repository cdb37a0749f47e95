#include "block/disk/disk.h"

#include <absl/cleanup/cleanup.h>
#include <utility>
#include "base/return_if_error.h"
#include "base/text.h"
#include "block/catalog/recovery.h"
#include "block/disk/survey.h"

namespace datacache::internal {
namespace {

std::string NameOf(const std::filesystem::path& path) {
  return path.empty() ? "(memory)" : path.native();
}

BlockCacheOptions OptionsOfOneDisk(BlockCacheOptions options, const DiskOptions& own) {
  options.disks = {own};
  options.persistent &= !own.in_memory;
  return options;
}

Status NotInUse() { return {StatusCode::kIoError, "the disk is not in use"}; }

}  // namespace

// The parts that exist only while the disk is attached.
struct Disk::Workers {
  Workers(const DiskParts& disk, CatalogFile catalog_file)
      : catalog(std::move(catalog_file), disk.index.records(), disk.options.persistent),
        saver(disk, catalog),
        reclaimer(disk, catalog, saver),
        writer(disk, catalog, saver, reclaimer) {}

  CatalogWriter catalog;
  DiskSaver saver;
  SpaceReclaimer reclaimer;
  BlockWriter writer;
};

Disk::Disk(const DiskOptions& own_options, const BlockCacheOptions& options, Storage& storage,
           const Environment& environment, uint64_t seed, Log& log)
    : options_(OptionsOfOneDisk(options, own_options)),
      storage_(storage),
      clock_(*environment.clock),
      seed_(seed),
      index_(options_, clock_, environment.hash, seed),
      monitor_(NameOf(own_options.path), clock_, log) {}

Disk::~Disk() = default;

Status Disk::LockDirectory() {
  CloseFiles();
  Result<LockedDirectory> locked =
      LockedDirectory::Lock(storage_, own_options().path, Mix64(seed_ + 2));
  RETURN_IF_ERROR(locked);
  directory_ = std::make_unique<LockedDirectory>(*std::move(locked));
  return {};
}

Result<Epochs> Disk::OpenFiles() {
  Result<LockedDirectory::Files> files = directory_->OpenFiles(options_.direct_io);
  RETURN_IF_ERROR(files);
  data_ = std::move(files->data);
  unloaded_catalog_ = std::make_unique<CatalogFile>(std::move(files->catalog), directory_->id());
  if (const int error = unloaded_catalog_->ReadHeader(); error != 0) {
    return ErrnoStatus(error, Concat("cannot read the catalog in ", own_options().path.native()));
  }
  return unloaded_catalog_->header().epochs;
}

Result<Metadata> Disk::ReadMetadata() {
  metadata_ = std::make_unique<MetadataCopy>(*directory_, capacity_, monitor_, options_.persistent);
  return metadata_->Read();
}

Status Disk::Load(const Epochs& epochs, bool is_stale) {
  CatalogFile& catalog = *unloaded_catalog_;
  const bool had_header = catalog.has_header();
  const uint32_t old_block_bytes = catalog.header().block_bytes;
  const Result<VolumeSpace> volume = directory_->Space();
  RETURN_IF_ERROR(volume);
  const RecoveryPlan plan{had_header && options_.persistent && !is_stale, options_.block_size_bytes,
                          epochs, volume->max_file_bytes};
  RecoveryReport report;
  if (const int error = Recover(plan, catalog, *data_, index_.records(), report); error != 0) {
    return ErrnoStatus(error,
                       Concat("cannot prepare the cache files in ", own_options().path.native()));
  }

  if (!had_header && !catalog.is_new()) {
    monitor_.OnCorruption(1, "everything, because both copies of the catalog's header are damaged");
  } else if (had_header && options_.persistent && is_stale) {
    monitor_.Post(LogLevel::kWarning, "starts empty, because it missed an invalidation");
  }
  LogRecovery(report, old_block_bytes);
  if (options_.direct_io && !own_options().in_memory && !data_->direct()) {
    monitor_.Post(LogLevel::kInfo, "uses buffered I/O, because its file system refuses O_DIRECT");
  }

  const DiskParts parts{options_, clock_, *directory_, *data_, index_, monitor_, capacity_};
  workers_ = std::make_unique<Workers>(parts, std::move(catalog));
  unloaded_catalog_.reset();
  monitor_.Resume();
  workers_->reclaimer.Start();
  attachment_number_ = Mix64(seed_ + attachment_number_);
  attached_ = true;
  return {};
}

void Disk::LogRecovery(const RecoveryReport& report, uint32_t old_block_bytes) {
  if (report.damaged_count > 0)
    monitor_.OnCorruption(report.damaged_count, "damaged parts of the catalog");
  if (report.truncated_count > 0)
    monitor_.OnCorruption(report.truncated_count, "blocks past the end of the data file");
  if (report.wrong_size_count > 0) {
    monitor_.Post(
        LogLevel::kWarning,
        Concat("dropped ", report.wrong_size_count, " blocks, because the block size changed from ",
               old_block_bytes, " to ", options_.block_size_bytes, " bytes"));
  }
}

bool Disk::HasLostFiles() {
  const Gate::Pass pass = gate_.Enter();
  return pass && attached_ && directory_->HasLostFiles();
}

void Disk::StopIo() {
  attached_ = false;
  gate_.CloseAndWait();
}

void Disk::Detach() {
  index_.files().Sweep();
  index_.records().ForgetStoredState();
  CloseFiles();
  gate_.Reopen();
}

void Disk::Close() {
  static_cast<void>(Flush());  // an error is logged
  gate_.CloseAndWait();
  if (attached_.exchange(false) && !options_.persistent) data_->Truncate(0);
  CloseFiles();
}

void Disk::CloseFiles() {
  workers_.reset();
  metadata_.reset();
  unloaded_catalog_.reset();
  data_.reset();
  directory_.reset();
}

void Disk::Read(const SliceRequest& request, SliceReader& reader) {
  const Gate::Pass pass = gate_.Enter();
  if (pass && attached_) reader.Read(request, index_.reads(), *data_, monitor_);
}

void Disk::WithPinned(std::span<BlockLookup> lookups, absl::FunctionRef<void()> look) {
  const Gate::Pass pass = gate_.Enter();
  if (!pass || !attached_) return;
  index_.reads().Pin(lookups);
  const absl::Cleanup unpin = [&] { index_.reads().Unpin(lookups); };
  look();
}

void Disk::Write(FileEntry& file, BlockQueue queue, std::span<NewBlock> blocks) {
  const Gate::Pass pass = gate_.Enter();
  if (pass && attached_) workers_->writer.Write(file, queue, blocks);
}

Status Disk::Flush() {
  const Gate::Pass pass = gate_.Enter();
  return pass && attached_ ? workers_->saver.Flush() : Status();
}

Status Disk::SaveRemovals() {
  const Gate::Pass pass = gate_.Enter();
  if (!pass || !attached_) return NotInUse();
  return monitor_.Check(workers_->catalog.SaveRemovals(), "save the catalog");
}

Status Disk::SaveEpochs(const Epochs& epochs) {
  const Gate::Pass pass = gate_.Enter();
  if (!pass || !attached_) return NotInUse();
  return monitor_.Check(workers_->catalog.SaveEpochs(epochs), "save the catalog's header");
}

Status Disk::SaveMetadata(MetadataSnapshot snapshot) {
  const Gate::Pass pass = gate_.Enter();
  if (!pass || !IsReadable()) return NotInUse();
  return metadata_->Save(std::move(snapshot));
}

void Disk::Sweep() {
  index_.files().Sweep();
  const Gate::Pass pass = gate_.Enter();
  if (pass && attached_) workers_->reclaimer.DiscardFreed();
}

Status Disk::FitQuota() {
  const Gate::Pass pass = gate_.Enter();
  return pass && attached_ ? workers_->reclaimer.FitQuotaAndAwaitIo() : Status();
}

void Disk::Maintain() {
  const Gate::Pass pass = gate_.Enter();
  if (!pass || !IsReadable()) return;
  Sweep();
  index_.files().ExpireBlocks();
  workers_->reclaimer.FollowVolume();
  if (!workers_->reclaimer.FitQuota().ok()) return;
  index_.space().EvictEarly();
  workers_->saver.SaveIfNeeded();
}

Result<DirectoryReport> Disk::Survey(bool reads_blocks) {
  const Gate::Pass pass = gate_.Enter();
  if (!pass || !attached_) return NotInUse();
  DirectoryReport report{.format_version = kFormatVersion,
                         .block_size_bytes = options_.block_size_bytes,
                         .allocated_bytes = directory_->AllocatedBytes()};
  // Direct I/O verifies what the device holds, and not the OS's copy of it.
  Result<std::unique_ptr<File>> data = std::unique_ptr<File>();
  if (reads_blocks) data = directory_->OpenFile(kDataSuffix, FileUse::kDirectData);
  RETURN_IF_ERROR(data);
  SurveyIndex(index_, data->get(), report);
  if (report.damaged_block_count > 0)
    monitor_.OnCorruption(report.damaged_block_count, "blocks whose data is damaged");
  return report;
}

Disk::Attachment Disk::attachment() const {
  const Gate::Pass pass = gate_.Enter();
  return pass && attached_ ? Attachment{directory_->id(), attachment_number_} : Attachment();
}

DiskStats Disk::stats() {
  DiskStats stats;
  stats.path = own_options().path;
  stats.in_memory = own_options().in_memory;
  stats.capacity_bytes = capacity_.quota_bytes;
  monitor_.AddStats(stats);
  index_.listing().AddStats(stats);
  const Gate::Pass pass = gate_.Enter();
  if (!pass || !attached_) return stats;
  stats.direct_io = data_->direct();
  if (stats.state == DiskState::kHealthy && workers_->reclaimer.is_limited_by_volume())
    stats.state = DiskState::kFull;
  return stats;
}

}  // namespace datacache::internal
