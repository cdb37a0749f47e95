// Table TTLs: changing them, and taking over those of a disk that is attached.
#include "base/text.h"
#include "block/note_keeper.h"

namespace datacache::internal {

void NoteKeeper::AdoptOthers(const Notes& notes) {
  const MutexLock lock(ttl_mutex_);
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
  const MutexLock lock(ttl_mutex_);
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

  if (const Status saved = SaveToAny(needed_bytes); !saved.ok()) {
    return {StatusCode::kIoError,
            Concat("the TTL is in force, but no disk could record it: ", saved.message())};
  }
  unrecorded_ttls_.clear();
  return {};
}

}  // namespace datacache::internal
