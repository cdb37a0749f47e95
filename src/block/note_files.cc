#include "block/note_files.h"

#include "base/return_if_error.h"
#include "base/text.h"
#include "block/geometry.h"

namespace datacache::internal {

Result<Notes> NoteFiles::Read(const ClaimedDirectory& directory) {
  *this = {};
  Notes newest;
  for (size_t copy = 0; copy < sizes_.size(); ++copy) {
    if (!directory.HadFile(kNotesSuffixes[copy])) continue;
    const auto file = directory.OpenFile(kNotesSuffixes[copy], FileUse::kMetadata);
    RETURN_IF_ERROR(file);
    if ((*file)->Size(sizes_[copy]) != 0 || sizes_[copy] > kMaxNotesBytes) continue;
    std::string bytes(sizes_[copy], '\0');
    IoOp op{0, reinterpret_cast<std::byte*>(bytes.data()), bytes.size()};
    if (!bytes.empty()) (*file)->Read({&op, 1});
    Notes notes;
    uint64_t sequence = 0;
    if (op.error == 0 && DecodeNotes(bytes, directory.id(), sequence, notes) &&
        sequence > sequence_) {
      newest = std::move(notes);
      sequence_ = sequence;
      newer_ = copy;
    }
  }
  return newest;
}

Status NoteFiles::Write(const ClaimedDirectory& directory, const Notes& notes, uint64_t max_bytes) {
  const Status written = WriteOlder(directory, notes, max_bytes);
  return written.ok() && !FitIn(max_bytes) ? WriteOlder(directory, notes, max_bytes) : written;
}

Status NoteFiles::WriteOlder(const ClaimedDirectory& directory, const Notes& notes,
                             uint64_t max_bytes) {
  const size_t copy = 1 - newer_;
  const auto file = directory.OpenFile(kNotesSuffixes[copy], FileUse::kMetadata);
  RETURN_IF_ERROR(file);
  const std::string bytes = EncodeNotes(notes, ++sequence_, directory.id(), max_bytes);
  IoOp op = WriteOp(0, std::as_bytes(std::span(bytes)));
  int error = (*file)->Truncate(bytes.size());
  if (error == 0) {
    sizes_[copy] = bytes.size();
    (*file)->Write({&op, 1});
    error = op.error;
  }
  if (error == 0) error = (*file)->Sync();
  if (error == 0) error = directory.Sync();
  if (error != 0) return ErrnoStatus(error, "cannot save its notes");
  newer_ = copy;
  return {};
}

}  // namespace datacache::internal
