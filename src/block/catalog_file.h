#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "base/os/memory.h"
#include "block/catalog_format.h"
#include "block/record_book.h"
#include "io/storage.h"

namespace datacache::internal {

// Reads and writes a disk's catalog. Every `int` is 0 or an errno value. Not thread-safe.
class CatalogFile {
 public:
  CatalogFile(std::unique_ptr<File> file, uint64_t salt) : file_(std::move(file)), salt_(salt) {}

  uint64_t salt() const { return salt_; }

  // Afterwards there is no header if the file is new, or both copies are damaged.
  int ReadHeader();
  bool has_header() const { return has_header_; }
  const CatalogHeader& header() const { return header_; }
  bool is_new() const { return is_new_; }

  // Durable on return. At every moment one copy is whole: the old header or the new.
  int WriteHeader(CatalogHeader header);

  // All the cells, as the device has them. What cannot be read comes as garbage, to be treated like
  // any other damage.
  int ReadCells(Mapping& cells, uint32_t& cell_count);

  // Makes the file exactly this long, with its space taken from the volume.
  int Resize(uint32_t old_cell_count, uint32_t cell_count);

  // Changes that matter are remembered until a Sync succeeds. After a failure the kernel may have
  // forgotten any of them, so the next Sync writes them all again.
  int Write(CatalogChanges changes);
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
  uint32_t safe_copy_ = 0;  // known to be whole, so it is overwritten last
  std::vector<CatalogChanges> unsynced_;
  bool unsynced_hints_ = false;
  bool failed_ = false;
};

}  // namespace datacache::internal
