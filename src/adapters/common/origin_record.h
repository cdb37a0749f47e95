#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "datacache/data_cache.h"

namespace datacache::internal {

// An origin's answer about one name, such as a file's version or the result of a glob.
struct OriginAnswer {
  // False also if the clock has gone back since.
  bool IsYoungerThan(std::chrono::seconds age) const;

  std::chrono::system_clock::time_point asked_at = std::chrono::system_clock::now();
  std::optional<std::chrono::seconds> time_left{};  // from the server's Cache-Control
  std::vector<std::string> fields{};
};

// The place in the BlockCache for the last such answer. It is stored as one more version of the
// name, so it outlasts a restart, and goes with that name's invalidation. Like any block it may be
// evicted, and a crash may bring back an earlier one, with its own time. docs/disk-format.md has
// the bytes. Thread-safe.
class OriginRecord {
 public:
  // `kind` tells the records of a name apart. Only the labels of `options` are used.
  OriginRecord(DataCache& cache, std::string name, const std::string& kind,
               const ReadOptions& options);

  std::optional<OriginAnswer> Load() const;
  void Store(const OriginAnswer& answer) const;  // if there is room
  bool Erase() const;                            // says whether there was one

  // Erases it, because a read of `file` has failed. A file that was taken for immutable would get
  // the same id again, so its blocks go too, and that blocks as an invalidation does.
  void Disprove(const FileId& file) const;

 private:
  FileId BodyId(uint64_t size_bytes, const std::string& serial) const;

  DataCache& cache_;
  BlockCache& blocks_;
  const BlockKey head_;
  const BlockWriteOptions labels_;
};

}  // namespace datacache::internal
