#include "block/index/file_opener.h"

#include <absl/cleanup/cleanup.h>

namespace datacache::internal {
namespace {

bool ChangesGroup(const FileEntry& file, const FileLabels& labels) {
  const LabelGroup& group = *file.group;
  return !labels.table.empty() && (!labels.only_if_unset || group.table.empty()) &&
         (labels.table != group.table ||
          (!labels.partition.empty() && labels.partition != group.partition));
}

bool ChangesTtl(const FileEntry& file, const FileLabels& labels) {
  return labels.ttl_seconds != 0 && (!labels.only_if_unset || file.ttl_seconds == 0) &&
         labels.ttl_seconds != file.ttl_seconds;
}

}  // namespace

FileEntry& FileOpener::Open(const FileId& id, FileKey key, const FileLabels& labels) {
  FileEntry& file = tables_.files.FindOrAdd(id, key, labels);
  ++file.open_count;  // first, because applying the labels can evict the file's last block
  absl::Cleanup undo = [&] { --file.open_count; };
  ApplyLabels(file, labels);
  std::move(undo).Cancel();
  return file;
}

FileEntry* FileOpener::OpenUnchanged(const FileId& id, FileKey key,
                                     const FileLabels& labels) const {
  FileEntry* const file = tables_.files.Find(id, key);
  if (file == nullptr || ChangesGroup(*file, labels) || ChangesTtl(*file, labels)) return nullptr;
  ++file->open_count;
  return file;
}

bool FileOpener::CloseUnchanged(FileEntry& file) {
  const uint32_t least_count = file.block_count > 0 && !file.is_draft ? 0 : 1;
  for (uint32_t count = file.open_count; count > least_count;) {
    if (file.open_count.compare_exchange_weak(count, count - 1)) return true;
  }
  return false;
}

void FileOpener::ApplyLabels(FileEntry& file, const FileLabels& labels) {
  const bool new_group = ChangesGroup(file, labels);
  const bool new_ttl = ChangesTtl(file, labels);
  if (new_group) tables_.files.Relabel(file, labels.table, labels.partition);
  if (new_ttl) file.ttl_seconds = labels.ttl_seconds;
  if (!new_group && !new_ttl) return;
  if (!file.blocks.empty()) tables_.ttls.ReviewSoon(file);
  RenewRecord(file);
}

FileEntry& FileOpener::OpenDraft(FileKey key, const FileLabels& labels) {
  FileEntry& draft = tables_.files.AddDraft(key, labels);
  ++draft.open_count;
  draft.ttl_seconds = labels.ttl_seconds;
  return draft;
}

void FileOpener::NameDraft(FileEntry& draft, const FileId& id, FileKey key,
                           const FileLabels& labels) {
  if (FileEntry* const other = tables_.files.Find(id, key)) tables_.files.Invalidate(*other);
  ApplyLabels(draft, labels);
  tables_.files.NameDraft(draft, id, key);
  RenewRecord(draft);
  // The entry has moved to another key, so a running walk for a new table TTL may miss it.
  tables_.ttls.ReviewSoon(draft);
}

// Brings the record up to date after the open file's id or labels have changed.
void FileOpener::RenewRecord(FileEntry& file) {
  if (file.record.count == 0) return;
  if (tables_.dirty.IsSaved(file.record)) {
    tables_.dirty.MarkOutdated(file);
    return;
  }
  // The next save encodes an unsaved record from the entry, so its cells must fit the entry now.
  while (file.record.count != 0 && file.record.count != CellsOfFileRecord(file.ToRecord()) &&
         !tables_.catalog.MoveFileRecord(file)) {
    if (!evictor_.EvictOne()) tables_.catalog.RemoveFileRecord(file);
  }
}

}  // namespace datacache::internal
