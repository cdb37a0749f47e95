// The part of DiskSet that opens a file on all its disks at once, and keeps its labels the same
// there.
#include <absl/container/flat_hash_map.h>

#include "base/hash.h"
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
    const auto differs = [](const std::string& own, const std::string& known) {
      return !own.empty() && own != known;
    };
    conflict_ |= differs(file.group->table, table_) || differs(file.group->partition, partition_);
  }

  bool conflict() const { return conflict_; }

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
  bool conflict_ = false;
};

}  // namespace

uint64_t DiskSet::OpenFile(const FileId& id, FileKey key, const FileLabels& labels,
                           FileEntries& entries) {
  entries.reserve(size());
  const MutexLock lock(files_mutex_);
  if (size() == 1) {
    entries.push_back(&(*this)[0].index().Lock()->OpenFile(id, key, labels));
    return invalidation_count_;
  }
  KnownLabels known;
  for (const auto& member : members_) {
    const auto index = member->disk.index().Lock();
    known.Learn(*entries.emplace_back(&index->OpenFile(id, key, {})));
  }
  if (known.conflict()) return invalidation_count_;  // a disk has just joined; see ReconcileLabels
  const FileLabels merged = known.With(labels);
  for (size_t i = 0; i < size() && (!merged.table.empty() || merged.ttl_seconds != 0); ++i) {
    (*this)[i].index().Lock()->ApplyLabels(*entries[i], merged);
  }
  return invalidation_count_;
}

uint64_t DiskSet::OpenDraft(FileKey key, const FileLabels& labels, FileEntries& entries) {
  entries.reserve(size());
  const MutexLock lock(files_mutex_);
  for (const auto& member : members_)
    entries.push_back(&member->disk.index().Lock()->OpenDraft(key, labels));
  return invalidation_count_;
}

bool DiskSet::NameDraft(const FileEntries& entries, uint64_t opened_after, const FileId& id,
                        FileKey key, const FileLabels& labels) {
  const MutexLock lock(files_mutex_);
  if (invalidated_names_.LastOf(key.name_hash) > opened_after) return false;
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

// A disk that was away, or saved a moment before a crash, can have other labels for a file than its
// fellows, and each applies an invalidation by its own. Nothing tells surely which of two named
// labels is the later, so such a file goes.
void DiskSet::ReconcileLabels() {
  for (const FileId& id : FilesWithUnequalLabels()) {
    const FileKey key = KeyOf(id, environment_.hash);
    const MutexLock lock(files_mutex_);
    KnownLabels known;
    for (const auto& member : members_) {
      const auto index = member->disk.index().Lock();
      if (const FileEntry* const file = index->files().Find(id, key)) known.Learn(*file);
    }
    for (const auto& member : members_) {
      const auto index = member->disk.index().Lock();
      if (known.conflict()) {
        index->Invalidate(Invalidation::File(id.name));
      } else {
        index->CloseFile(index->OpenFile(id, key, known.With({})));
      }
    }
    if (known.conflict()) ++invalidation_count_;  // so that its readers open the file again
  }
}

// Perhaps some others too, and some twice.
std::vector<FileId> DiskSet::FilesWithUnequalLabels() const {
  std::vector<FileId> unequal;
  absl::flat_hash_map<uint64_t, uint64_t> first_labels;  // hashes, of files and of their labels
  for (size_t i = 0; size() > 1 && i < size(); ++i) {
    std::optional<FileKey> cursor;
    for (bool more = true; more;) {
      const auto index = (*this)[i].index().LockAfterOthers();
      const std::vector<FileEntry*> files = index->files().NextFiles(cursor);
      more = !files.empty();
      for (const FileEntry* const file : files) {
        if (!file->IsLive() || file->is_draft) continue;
        const uint64_t labels = Hash64(file->group->partition, Hash64(file->group->table, 0));
        if (first_labels.try_emplace(file->key.Digest(), labels).first->second != labels)
          unequal.push_back(file->id);
      }
    }
  }
  return unequal;
}

}  // namespace datacache::internal
