#include "block/note_keeper.h"

#include <algorithm>

#include "base/text.h"

namespace datacache::internal {

// While the cache runs, the journal is stored in its short form, which fits on any disk.
void NoteKeeper::Adopt(const Disk& disk, const Notes& notes) {
  Notes own = notes;
  if (const auto found = own.find(NoteKind::kInvalidations); found != own.end()) {
    const auto journal = journal_.Lock();
    Set(NoteKind::kInvalidations, journal->Merge(found->second.bytes));
    own.erase(found);
  }
  AdoptOthers(own);
  if (disk.is_persistent()) has_read_a_disk_ = true;
}

Status NoteKeeper::SaveTo(Disk& disk) const {
  return disk.SaveNotes([this] { return state_.Lock()->notes; });
}

// Saves to every persistent disk. OK if one of them took it and has that much room, or there is
// none.
Status NoteKeeper::SaveToAny(uint64_t needed_bytes) const {
  Status failure;
  bool is_recorded = false;
  for (Disk* const disk : disks_) {
    if (!disk->is_persistent()) continue;
    Status saved = SaveTo(*disk);
    if (saved.ok() && needed_bytes > disk->max_notes_bytes())
      saved = {StatusCode::kIoError, "the quota leaves too little room for so many tables"};
    is_recorded |= saved.ok();
    if (!saved.ok()) failure = std::move(saved);
  }
  return is_recorded ? Status() : failure;
}

Status NoteKeeper::RecordInvalidation(const Invalidation& what) {
  {
    const auto journal = journal_.Lock();
    if (std::optional<std::string> to_store = journal->Record(what, clock_.UnixSeconds())) {
      Set(NoteKind::kInvalidations, *std::move(to_store));
      is_journal_saved_ = false;
    }
  }
  if (is_journal_saved_) return {};
  const Status saved = SaveToAny(0);
  is_journal_saved_ = saved.ok();
  if (saved.ok()) return {};
  return {StatusCode::kIoError,
          Concat("the blocks are gone, but after a crash a peer could give them back: ",
                 saved.message())};
}

uint32_t NoteKeeper::LastInvalidationOf(std::string_view file_name,
                                        const FileLabels& labels) const {
  if (!has_read_a_disk_ && LargestNotesFile()) return clock_.UnixSeconds();
  return journal_.Lock()->LastFor(file_name, labels.table, labels.partition);
}

void NoteKeeper::PrepareToClose() {
  const uint64_t room = RoomForJournal();
  const auto journal = journal_.Lock();
  if (auto exact = journal->Encode(room)) Set(NoteKind::kInvalidations, *std::move(exact));
}

// At most a quarter of the least room that a disk has, so that every disk can keep it.
uint64_t NoteKeeper::RoomForJournal() const {
  uint64_t least = kMaxNotesBytes;
  for (const Disk* const disk : disks_)
    least = std::min(least, disk->is_persistent() ? disk->max_notes_bytes() : least);
  const uint64_t ttl_bytes = kNotesOverheadBytes + Get(NoteKind::kTableTtls).bytes.size();
  return std::min({least / 4, SaturatingSub(LargestNotesFile().value_or(0), ttl_bytes),
                   journal_.Lock()->encoded_bytes()});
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
  return SaturatingSub(
      LargestNotesFile().value_or(0),
      kNotesOverheadBytes + Get(NoteKind::kTableTtls).bytes.size() + RoomForJournal());
}

}  // namespace datacache::internal
