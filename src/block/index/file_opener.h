#pragma once

#include "block/index/block_table.h"
#include "block/index/evictor.h"

namespace datacache::internal {

// Opens file entries, and applies the labels and names that the host gives them. Close each opened
// entry with BlockTable::CloseFile. Not thread-safe.
class FileOpener {
 public:
  FileOpener(IndexTables& tables, Evictor& evictor) : tables_(tables), evictor_(evictor) {}

  FileEntry& Open(const FileId& id, FileKey key, const FileLabels& labels);

  // These two change only the open count, so they need the index's lock only as readers. They fail
  // if more would have to change, because the entry is new, gets new labels or is to be deleted.
  FileEntry* OpenUnchanged(const FileId& id, FileKey key, const FileLabels& labels) const;
  static bool CloseUnchanged(FileEntry& file);

  // The file must be open and live.
  void ApplyLabels(FileEntry& file, const FileLabels& labels);

  // A draft is a file that the host is still writing. If it is closed before it is named, it is
  // invalidated.
  FileEntry& OpenDraft(FileKey key, const FileLabels& labels);

  // The draft must be live, and none of its blocks pinned. If another entry has that id, it is
  // invalidated.
  void NameDraft(FileEntry& draft, const FileId& id, FileKey key, const FileLabels& labels);

 private:
  void RenewRecord(FileEntry& file);

  IndexTables& tables_;
  Evictor& evictor_;
};

}  // namespace datacache::internal
