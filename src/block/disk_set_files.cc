// The part of DiskSet that opens a file on all its disks at once.
#include "block/disk_set.h"

namespace datacache::internal {
namespace {

// A disk forgets a file that has no block on it, so each learns the labels from the others.
class KnownLabels {
 public:
  void Learn(const FileEntry& file) {
    if (table_.empty()) table_ = file.group->table;
    if (partition_.empty() && table_ == file.group->table) partition_ = file.group->partition;
    if (ttl_seconds_ == 0) ttl_seconds_ = file.ttl_seconds;
  }

  // It points into this and into `given`.
  FileLabels With(const FileLabels& given) const {
    FileLabels merged{given.table, given.partition, given.ttl_seconds};
    if (!table_.empty() && (given.table.empty() || given.only_if_unset ||
                            (given.table == table_ && given.partition.empty()))) {
      merged.table = table_;
      merged.partition = partition_;
    }
    if (ttl_seconds_ != 0 && (given.ttl_seconds == 0 || given.only_if_unset))
      merged.ttl_seconds = ttl_seconds_;
    return merged;
  }

 private:
  std::string table_;
  std::string partition_;
  uint32_t ttl_seconds_ = 0;
};

}  // namespace

uint64_t DiskSet::OpenFile(const FileId& id, FileKey key, const FileLabels& labels,
                           FileEntries& entries) {
  entries.reserve(size());
  const std::lock_guard lock(files_mutex_);
  if (size() == 1) {
    entries.push_back(&(*this)[0].index().Lock()->OpenFile(id, key, labels));
    return invalidation_count_;
  }
  KnownLabels known;
  for (const auto& member : members_) {
    const auto index = member->disk.index().Lock();
    known.Learn(*entries.emplace_back(&index->OpenFile(id, key, {})));
  }
  const FileLabels merged = known.With(labels);
  for (size_t i = 0; i < size() && (!merged.table.empty() || merged.ttl_seconds != 0); ++i) {
    (*this)[i].index().Lock()->ApplyLabels(*entries[i], merged);
  }
  return invalidation_count_;
}

uint64_t DiskSet::OpenDraft(FileKey key, const FileLabels& labels, FileEntries& entries) {
  entries.reserve(size());
  const std::lock_guard lock(files_mutex_);
  for (const auto& member : members_)
    entries.push_back(&member->disk.index().Lock()->OpenDraft(key, labels));
  return invalidation_count_;
}

bool DiskSet::NameDraft(const FileEntries& entries, uint64_t opened_after, const FileId& id,
                        FileKey key, const FileLabels& labels) {
  const std::lock_guard lock(files_mutex_);
  if (invalidated_names_.HasSince(key.name_hash, opened_after)) return false;
  // Readers may have opened that version already. The entry that holds more of it stays.
  KnownLabels known;
  bool has_other = false;
  uint64_t own_bytes = 0;
  uint64_t others_bytes = 0;
  for (size_t i = 0; i < size(); ++i) {
    const auto index = (*this)[i].index().Lock();
    if (!entries[i]->IsLive()) return false;
    own_bytes += entries[i]->cached_bytes;
    if (const FileEntry* const other = index->files().Find(id, key)) {
      has_other = true;
      others_bytes += other->cached_bytes;
      known.Learn(*other);
    }
  }
  if (others_bytes > own_bytes) return false;
  for (size_t i = 0; i < size(); ++i)
    (*this)[i].index().Lock()->NameDraft(*entries[i], id, key, known.With(labels));
  if (has_other) ++invalidation_count_;  // so that its readers open the file again
  return true;
}

}  // namespace datacache::internal
