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

void NoteKeeper::AdoptOthers(const Notes& notes) {
  const std::lock_guard lock(ttl_mutex_);
  const auto their_ttls = notes.find(NoteKind::kTableTtls);
  const bool replays = !unrecorded_ttls_.empty() && their_ttls != notes.end() &&
                       their_ttls->second.stamp > stamp_before_unrecorded_;
  {
    const auto state = state_.Lock();
    Notes merged = *state->notes;
    if (!MergeNotes(merged, notes) && !replays) return;
    state->notes = std::make_shared<Notes>(std::move(merged));
  }
  if (replays) {
    TableTtls replayed = unrecorded_ttls_;
    replayed.merge(DecodeTtls(their_ttls->second.bytes));
    std::erase_if(replayed, [](const auto& entry) { return entry.second == 0; });
    stamp_before_unrecorded_ = their_ttls->second.stamp;
    Set(NoteKind::kTableTtls, EncodeTtls(replayed));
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
  if (unrecorded_ttls_.empty()) stamp_before_unrecorded_ = Get(NoteKind::kTableTtls).stamp;
  unrecorded_ttls_[std::string(table)] = ttls.contains(table) ? StoredTtl(ttl) : 0;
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
  if (is_recorded || failure.ok()) {
    unrecorded_ttls_.clear();
    return {};
  }
  return {StatusCode::kIoError,
          Concat("the TTL is in force, but no disk could record it: ", failure.message())};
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
  Status failure;
  for (Disk* const disk : disks_) {
    if (!disk->is_persistent()) continue;
    Status saved = SaveTo(*disk);
    is_journal_saved_ |= saved.ok();
    if (!saved.ok()) failure = std::move(saved);
  }
  if (is_journal_saved_ || failure.ok()) return {};
  return {StatusCode::kIoError,
          Concat("the blocks are gone, but after a crash a peer could give them back: ",
                 failure.message())};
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
