#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "base/sync/guarded.h"
#include "base/sync/mutex.h"
#include "block/disk.h"
#include "block/invalidation_journal.h"
#include "block/notes.h"
#include "block/table_ttls.h"

namespace datacache::internal {

// The notes of a cache, the same on all its disks, with the table TTLs and the journal of
// invalidations that are two of them.
// Thread-safe. Lock order: ttl_mutex_, then a disk's notes lock, then state_ or a disk's index.
class NoteKeeper {
 public:
  NoteKeeper(std::vector<Disk*> disks, const Clock& clock)
      : disks_(std::move(disks)), clock_(clock) {}

  // Takes over what a disk that is being attached has that is newer.
  void Adopt(const Disk& disk, const Notes& notes);

  // Brings a disk's copy up to date if it is not.
  Status SaveTo(Disk& disk) const;

  Status SetTableTtl(std::string_view table, std::optional<std::chrono::seconds> ttl);
  std::shared_ptr<const TableTtls> table_ttls() const { return state_.Lock()->table_ttls; }

  // Before the blocks go. It blocks on the disks about once a minute, and fails if none of them
  // could save it.
  Status RecordInvalidation(const Invalidation& what);
  // The present, while the disks that would know have not been read.
  uint32_t LastInvalidationOf(std::string_view file_name, const FileLabels& labels) const;
  void PrepareToClose();

  // The disks save it at their next maintenance or flush.
  void Set(NoteKind kind, std::string bytes);
  Note Get(NoteKind kind) const;

  // The most that the hotspots can have, and still fit on a disk.
  uint64_t RoomForOthers() const;

 private:
  struct State {
    std::shared_ptr<const Notes> notes = std::make_shared<Notes>();
    std::shared_ptr<const TableTtls> table_ttls = std::make_shared<TableTtls>();
  };

  void AdoptOthers(const Notes& notes);
  Status SaveToAny(uint64_t needed_bytes) const;
  uint64_t RoomForJournal() const;
  std::optional<uint64_t> LargestNotesFile() const;
  void ApplyTtls(TableTtls ttls, std::optional<std::string_view> changed_table);

  const std::vector<Disk*> disks_;
  const Clock& clock_;
  Mutex ttl_mutex_;
  // Changes that no disk has recorded, 0 for a removal, and the stamp of the note that they were
  // made to. A disk that is attached late may have a later one, of which they must change only
  // their part.
  TableTtls unrecorded_ttls_;
  uint64_t stamp_before_unrecorded_ = 0;
  std::atomic<bool> has_read_a_disk_ = false;
  bool is_journal_saved_ = true;          // its callers take turns
  Guarded<InvalidationJournal> journal_;  // before state_
  Guarded<State> state_;
};

}  // namespace datacache::internal
