#include "block/invalidation/open_files.h"

#include <string>
#include "base/hash.h"
#include "base/hash_table.h"

namespace datacache::internal {
namespace {

// Collects one file's labels from several disks. A disk forgets a file that has no block on it, so
// only some of the disks may know them.
class KnownLabels {
 public:
  void Learn(const FileSummary& file) {
    if (table_.empty()) table_ = file.table;
    if (partition_.empty() && table_ == file.table) partition_ = file.partition;
    if (ttl_seconds_ == 0) ttl_seconds_ = file.ttl_seconds;
    const auto differs = [](const std::string& own, const std::string& known) {
      return !own.empty() && own != known;
    };
    conflict_ |= differs(file.table, table_) || differs(file.partition, partition_);
  }

  bool conflict() const { return conflict_; }

  // Merges the labels that the host gave with the known ones. The result points into both.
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

uint64_t OpenFiles::Open(const FileId& id, FileKey key, const FileLabels& labels,
                         Entries& entries) {
  entries.reserve(disks_.size());
  if (const uint64_t count = invalidation_count_; OpenUnchanged(id, key, labels, count, entries))
    return count;
  const MutexLock lock(mutex_);
  if (disks_.size() == 1) {
    entries.push_back(&disks_[0]->files().Open(id, key, labels));
    return invalidation_count_;
  }
  KnownLabels known;
  for (const Disk* const disk : disks_) {
    FileSummary file;
    entries.push_back(&disk->files().Open(id, key, {}, &file));
    known.Learn(file);
  }
  // A conflict means that a disk has just been attached. ReconcileLabels is about to drop the file.
  if (known.conflict()) return invalidation_count_;
  const FileLabels merged = known.With(labels);
  if (merged.table.empty() && merged.ttl_seconds == 0) return invalidation_count_;
  for (size_t i = 0; i < disks_.size(); ++i) disks_[i]->files().ApplyLabels(*entries[i], merged);
  return invalidation_count_;
}

// Opens a file that every disk knows by these labels already, without a lock that excludes others.
// An invalidation that runs meanwhile either makes an entry vanish or changes the count.
bool OpenFiles::OpenUnchanged(const FileId& id, FileKey key, const FileLabels& labels,
                              uint64_t invalidation_count, Entries& entries) const {
  for (const Disk* const disk : disks_) {
    FileEntry* const entry = disk->files().OpenUnchanged(id, key, labels);
    if (entry == nullptr) break;
    entries.push_back(entry);
  }
  if (entries.size() == disks_.size() && invalidation_count == invalidation_count_) return true;
  Close(entries);
  entries.erase(entries.begin(), entries.end());  // unlike clear, this keeps the memory
  return false;
}

uint64_t OpenFiles::OpenDraft(FileKey key, const FileLabels& labels, Entries& entries) {
  entries.reserve(disks_.size());
  const MutexLock lock(mutex_);
  for (const Disk* const disk : disks_) entries.push_back(&disk->files().OpenDraft(key, labels));
  return invalidation_count_;
}

void OpenFiles::Close(const Entries& entries) const {
  for (size_t i = 0; i < entries.size(); ++i) disks_[i]->files().Close(*entries[i]);
}

bool OpenFiles::NameDraft(const Entries& entries, uint64_t opened_at, const FileId& id, FileKey key,
                          const FileLabels& labels) {
  const MutexLock lock(mutex_);
  if (invalidated_names_.LastOf(key.name_hash) > opened_at) return false;
  // Readers may have opened this version already. The entry that holds more of the file stays.
  KnownLabels known;
  bool has_other = false;
  uint64_t own_bytes = 0;
  uint64_t others_bytes = 0;
  for (size_t i = 0; i < disks_.size(); ++i) {
    const std::optional<FileSummary> draft = disks_[i]->listing().Describe(*entries[i]);
    if (!draft) return false;
    own_bytes += draft->cached_bytes;
    if (const std::optional<FileSummary> other = disks_[i]->listing().Describe(id)) {
      has_other = true;
      others_bytes += other->cached_bytes;
      known.Learn(*other);
    }
  }
  if (others_bytes > own_bytes) return false;
  for (size_t i = 0; i < disks_.size(); ++i)
    disks_[i]->files().NameDraft(*entries[i], id, key, known.With(labels));
  if (has_other) ++invalidation_count_;
  return true;
}

void OpenFiles::Invalidate(const Invalidation& what) {
  const MutexLock lock(mutex_);
  for (const Disk* const disk : disks_) disk->files().Invalidate(what);
  ++invalidation_count_;
  if (what.scope == Invalidation::Scope::kFile)
    invalidated_names_.Add(hash_(what.name), invalidation_count_);
}

void OpenFiles::ClearDisk(const Disk& disk) {
  const MutexLock lock(mutex_);
  disk.files().Invalidate(Invalidation::Everything());
  ++invalidation_count_;
}

void OpenFiles::AskReadersToReopen() {
  const MutexLock lock(mutex_);
  ++invalidation_count_;
}

// A disk that was away, or that saved just before a crash, can have other labels for a file than
// the other disks. Each disk applies an invalidation by its own labels, so they must agree. Missing
// labels are filled in. If two disks have different labels, there is no telling which is newer, so
// the file is dropped.
void OpenFiles::ReconcileLabels() {
  for (const FileId& id : FilesWithUnequalLabels()) {
    const MutexLock lock(mutex_);
    KnownLabels known;
    for (const Disk* const disk : disks_) {
      if (const std::optional<FileSummary> file = disk->listing().Describe(id)) known.Learn(*file);
    }
    for (const Disk* const disk : disks_) {
      const IndexFiles files = disk->files();
      if (known.conflict()) {
        files.Invalidate(Invalidation::File(id.name));
      } else {
        files.Close(files.Open(id, KeyOf(id, hash_), known.With({})));
      }
    }
    if (known.conflict()) ++invalidation_count_;
  }
}

// It compares hashes, so the list may also hold files whose labels are equal, and repeat some.
std::vector<FileId> OpenFiles::FilesWithUnequalLabels() const {
  std::vector<FileId> unequal;
  if (disks_.size() < 2) return unequal;
  HashMap<uint64_t, uint64_t> first_labels;  // the file's hash -> its labels' hash
  for (const Disk* const disk : disks_) {
    std::optional<FileKey> cursor;
    while (const auto files = disk->listing().NextFiles(cursor)) {
      for (const FileSummary& file : *files) {
        const uint64_t labels = Hash64(file.partition, Hash64(file.table, 0));
        if (first_labels.try_emplace(file.key.Digest(), labels).first->second != labels)
          unequal.push_back(file.id);
      }
    }
  }
  return unequal;
}

}  // namespace datacache::internal
