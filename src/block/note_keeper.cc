#include "block/note_keeper.h"

#include <algorithm>

#include "base/text.h"

namespace datacache::internal {

void NoteKeeper::Adopt(const Notes& notes) {
  const std::lock_guard lock(ttl_mutex_);
  {
    const auto state = state_.Lock();
    Notes merged = *state->notes;
    if (!MergeNotes(merged, notes)) return;
    state->notes = std::make_shared<Notes>(std::move(merged));
  }
  TableTtls ttls = DecodeTtls(Get(NoteKind::kTableTtls).bytes);
  if (ttls != *table_ttls()) ApplyTtls(std::move(ttls), std::nullopt);
}

Status NoteKeeper::SaveTo(Disk& disk) const {
  return disk.SaveNotes([this] { return state_.Lock()->notes; });
}

void NoteKeeper::ApplyTtls(TableTtls ttls, std::optional<std::string_view> changed_table) {
  const auto shared = std::make_shared<const TableTtls>(std::move(ttls));
  state_.Lock()->table_ttls = shared;
  for (Disk* const disk : disks_) {
    disk->index().Lock()->expiry().SetTableTtls(shared);
    std::optional<FileKey> cursor;
    while (disk->index().LockAfterOthers()->ReviewTable(changed_table, cursor)) {
    }
  }
}

Status NoteKeeper::SetTableTtl(std::string_view table, std::optional<std::chrono::seconds> ttl) {
  if (table.empty() || table.size() > kMaxTextBytes) {
    return InvalidArgument("a table's name has 1 to ", kMaxTextBytes, " bytes, not ", table.size());
  }
  if (ttl && ttl->count() < 0) {
    return InvalidArgument("the TTL is ", ttl->count(), " seconds; it cannot be negative");
  }
  const std::lock_guard lock(ttl_mutex_);
  TableTtls ttls = *table_ttls();
  if (ttl && ttl->count() > 0) {
    ttls[std::string(table)] = StoredTtl(ttl);
  } else {
    ttls.erase(std::string(table));
  }
  std::string bytes = EncodeTtls(ttls);
  const uint64_t needed_bytes = bytes.size() + kNotesOverheadBytes;
  const uint64_t room = LargestNotesFile().value_or(kMaxNotesBytes);
  if (needed_bytes > room && ttls.size() > table_ttls()->size()) {
    return {StatusCode::kNoSpace,
            Concat("the names of the tables that have a TTL would pass ", room,
                   " bytes, which is all that the disks' quotas allow; remove some")};
  }
  if (ttls != *table_ttls()) {
    Set(NoteKind::kTableTtls, std::move(bytes));
    ApplyTtls(std::move(ttls), table);
  }

  Status failure;
  bool is_recorded = false;
  for (Disk* const disk : disks_) {
    if (!disk->is_persistent()) continue;
    Status saved = SaveTo(*disk);
    if (saved.ok() && needed_bytes > disk->max_notes_bytes()) {
      saved = {StatusCode::kIoError, "the quota leaves too little room for so many tables"};
    }
    is_recorded |= saved.ok();
    if (!saved.ok()) failure = std::move(saved);
  }
  if (is_recorded || failure.ok()) return {};
  return {StatusCode::kIoError,
          Concat("the TTL is in force, but no disk could record it: ", failure.message())};
}

void NoteKeeper::Set(NoteKind kind, std::string bytes) {
  const auto state = state_.Lock();
  Notes notes = *state->notes;
  Note& note = notes[kind];
  note = {StampAfter(note.stamp, clock_.UnixSeconds()), std::move(bytes)};
  state->notes = std::make_shared<Notes>(std::move(notes));
}

Note NoteKeeper::Get(NoteKind kind) const {
  const std::shared_ptr<const Notes> notes = state_.Lock()->notes;
  const auto found = notes->find(kind);
  return found != notes->end() ? found->second : Note();
}

// None if no disk keeps notes.
std::optional<uint64_t> NoteKeeper::LargestNotesFile() const {
  std::optional<uint64_t> largest;
  for (const Disk* const disk : disks_) {
    if (disk->is_persistent()) largest = std::max(largest.value_or(0), disk->max_notes_bytes());
  }
  return largest;
}

uint64_t NoteKeeper::RoomForOthers() const {
  return SaturatingSub(LargestNotesFile().value_or(0),
                       kNotesOverheadBytes + Get(NoteKind::kTableTtls).bytes.size());
}

}  // namespace datacache::internal
