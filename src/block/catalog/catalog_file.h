#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "base/os/memory.h"
#include "block/format/catalog_changes.h"
#include "block/format/catalog_format.h"
#include "io/storage.h"

namespace datacache::internal {

// Reads and writes a disk's catalog file. Each function that returns an int returns 0 or an errno
// value. Not thread-safe.
class CatalogFile {
 public:
  CatalogFile(std::unique_ptr<File> file, uint64_t salt) : file_(std::move(file)), salt_(salt) {}

  uint64_t salt() const { return salt_; }

  // Reads both copies of the header, and keeps the newer valid one. has_header() stays false if the
  // file is new or both copies are damaged.
  int ReadHeader();
  bool has_header() const { return has_header_; }
  const CatalogHeader& header() const { return header_; }
  bool is_new() const { return is_new_; }

  // The header is durable when this returns. It writes and syncs one copy after the other, so a
  // crash leaves at least one whole copy, old or new.
  int WriteHeader(CatalogHeader header);

  // Reads all the cells from the device, past the OS cache. A page that cannot be read comes back
  // as garbage, which recovery treats like any other damage.
  int ReadCells(Mapping& cells, uint32_t& cell_count);

  // Makes the file exactly this long, and reserves its space on the volume.
  int Resize(uint32_t old_cell_count, uint32_t cell_count);

  // Write remembers its changes until a Sync succeeds. After a failure the kernel may have dropped
  // any of them, so the next Sync writes them all again. WriteHints is for changes that may be
  // lost.
  int Write(CatalogChanges& changes);  // takes them, and leaves `changes` empty
  int WriteHints(const CatalogChanges& changes);
  int Sync();
  bool has_failed_writes() const { return failed_; }
  bool has_unsynced_writes() const { return failed_ || unsynced_hints_ || !unsynced_.empty(); }

 private:
  int Apply(const CatalogChanges& changes);
  int Zero(std::vector<Extent> cells);

  std::unique_ptr<File> file_;
  uint64_t salt_;
  CatalogHeader header_;
  bool has_header_ = false;
  bool is_new_ = false;
  uint32_t safe_copy_ = 0;  // the copy of the header that is known to be whole
  std::vector<CatalogChanges> unsynced_;
  bool unsynced_hints_ = false;
  bool failed_ = false;
};

}  // namespace datacache::internal
