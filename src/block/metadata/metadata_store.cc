#include "block/metadata/metadata_store.h"

#include <algorithm>
#include <memory>
#include <utility>

namespace datacache::internal {

MetadataSnapshot MetadataStore::snapshot() const {
  const MutexLock lock(mutex_);
  return latest_;
}

Document MetadataStore::Get(DocumentKind kind) const {
  const std::shared_ptr<const Metadata> documents = snapshot().documents;
  const auto found = documents->find(kind);
  return found != documents->end() ? found->second : Document();
}

void MetadataStore::Set(DocumentKind kind, std::string bytes) {
  const MutexLock lock(mutex_);
  Metadata documents = *latest_.documents;
  Document& document = documents[kind];
  document = {StampAfter(document.stamp, clock_.UnixSeconds()), std::move(bytes)};
  latest_ = {latest_.version + 1, std::make_shared<Metadata>(std::move(documents))};
}

void MetadataStore::Forget(DocumentKind kind) {
  const MutexLock lock(mutex_);
  Metadata documents = *latest_.documents;
  documents.erase(kind);
  latest_ = {latest_.version + 1, std::make_shared<Metadata>(std::move(documents))};
}

void MetadataStore::Merge(const Metadata& other) {
  const MutexLock lock(mutex_);
  Metadata documents = *latest_.documents;
  if (!MergeMetadata(documents, other)) return;
  latest_ = {latest_.version + 1, std::make_shared<Metadata>(std::move(documents))};
}

Status MetadataStore::SaveTo(Disk& disk) const { return disk.SaveMetadata(snapshot()); }

Status MetadataStore::SaveToAny(uint64_t needed_bytes) const {
  Status failure;
  bool is_recorded = false;
  for (Disk* const disk : disks_) {
    if (!disk->is_persistent()) continue;
    Status saved = SaveTo(*disk);
    if (saved.ok() && needed_bytes > disk->max_metadata_bytes())
      saved = {StatusCode::kIoError, "the quota leaves too little room for so many tables"};
    is_recorded |= saved.ok();
    if (!saved.ok()) failure = std::move(saved);
  }
  return is_recorded ? Status() : failure;
}

std::optional<MetadataStore::FileLimits> MetadataStore::file_limits() const {
  FileLimits limits{UINT64_MAX, 0};
  for (const Disk* const disk : disks_) {
    if (!disk->is_persistent()) continue;
    const uint64_t bytes = disk->max_metadata_bytes();
    limits = {std::min(limits.smallest_bytes, bytes), std::max(limits.largest_bytes, bytes)};
  }
  return limits.largest_bytes > 0 ? std::optional(limits) : std::nullopt;
}

uint64_t MetadataStore::RoomBesideTtls() const {
  const std::optional<FileLimits> limits = file_limits();
  if (!limits) return 0;
  return SaturatingSub(limits->largest_bytes,
                       kMetadataOverheadBytes + Get(DocumentKind::kTableTtls).bytes.size());
}

}  // namespace datacache::internal
