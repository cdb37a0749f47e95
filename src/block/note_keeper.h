#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "base/guarded.h"
#include "block/disk.h"
#include "block/notes.h"
#include "block/table_ttls.h"

namespace datacache::internal {

// The notes of a cache, the same on all its disks, and the table TTLs that are one of them.
// Thread-safe. Lock order: ttl_mutex_, then a disk's notes lock, then state_ or a disk's index.
class NoteKeeper {
 public:
  NoteKeeper(std::vector<Disk*> disks, const Clock& clock)
      : disks_(std::move(disks)), clock_(clock) {}

  // Takes over what a disk that is being attached has that is newer.
  void Adopt(const Notes& notes);

  // Brings a disk's copy up to date if it is not.
  Status SaveTo(Disk& disk) const;

  Status SetTableTtl(std::string_view table, std::optional<std::chrono::seconds> ttl);
  std::shared_ptr<const TableTtls> table_ttls() const { return state_.Lock()->table_ttls; }

  // The disks save it at their next maintenance or flush.
  void Set(NoteKind kind, std::string bytes);
  Note Get(NoteKind kind) const;

  // The most that a note beside the TTLs can have, and still fit on a disk.
  uint64_t RoomForOthers() const;

 private:
  struct State {
    std::shared_ptr<const Notes> notes = std::make_shared<Notes>();
    std::shared_ptr<const TableTtls> table_ttls = std::make_shared<TableTtls>();
  };

  std::optional<uint64_t> LargestNotesFile() const;
  void ApplyTtls(TableTtls ttls, std::optional<std::string_view> changed_table);

  const std::vector<Disk*> disks_;
  const Clock& clock_;
  std::mutex ttl_mutex_;
  Guarded<State> state_;
};

}  // namespace datacache::internal
