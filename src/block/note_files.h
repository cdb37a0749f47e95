#pragma once

#include <array>
#include <cstdint>

#include "block/disk_files.h"
#include "block/notes.h"

namespace datacache::internal {

// The two files in which one disk keeps the notes. They are written in turn, so one is always
// whole, and are open only meanwhile. Not thread-safe.
class NoteFiles {
 public:
  // A file that opens and cannot be read counts as damaged, and so as absent.
  Result<Notes> Read(const ClaimedDirectory& directory);

  // Durable on return. Neither file is then longer than `max_bytes`.
  Status Write(const ClaimedDirectory& directory, const Notes& notes, uint64_t max_bytes);

  uint64_t latest_bytes() const { return sizes_[newer_]; }
  bool FitIn(uint64_t max_bytes) const { return sizes_[0] <= max_bytes && sizes_[1] <= max_bytes; }

 private:
  Status WriteOlder(const ClaimedDirectory& directory, const Notes& notes, uint64_t max_bytes);

  std::array<uint64_t, 2> sizes_{};
  uint64_t sequence_ = 0;
  size_t newer_ = 1;
};

}  // namespace datacache::internal
