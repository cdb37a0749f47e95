#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "datacache/data_cache.h"

namespace datacache::internal {

// The record of every listing has this table label, so that a write can drop them together.
constexpr const char* kListingsTable = "datacache listings";

// An origin's answer about one name, such as a file's version or the result of a glob.
struct OriginAnswer {
  // Returns false if the clock has gone back to before the answer.
  bool IsYoungerThan(std::chrono::seconds age) const;

  std::chrono::system_clock::time_point asked_at = std::chrono::system_clock::now();
  std::optional<std::chrono::seconds> time_left{};  // from the server's Cache-Control
  std::vector<std::string> fields{};
};

// Keeps the origin's last answer about a name in the BlockCache. The record is stored as another
// version of that name, so it survives a restart, and an invalidation of the name drops it. Like
// any block it may be evicted. A crash may bring back an earlier record, which then has its own
// earlier time. docs/disk-format.md gives the bytes. Thread-safe.
class OriginRecord {
 public:
  // `kind` distinguishes several records of the same name. Only the table and partition of
  // `options` are used.
  OriginRecord(DataCache& cache, std::string name, const std::string& kind,
               const ReadOptions& options);

  // Whether a file in the BlockCache is a record, and not a file of the host's.
  static bool IsRecord(const FileId& file) { return file.etag.starts_with("\nrecord "); }

  std::optional<OriginAnswer> Load() const;
  void Store(const OriginAnswer& answer) const;  // if there is room
  bool Erase() const;                            // returns whether there was a record

  // Erases the record, because the origin no longer has the version `file`. If the file was taken
  // for immutable, a later file of the same name and size would get the same id, so its blocks are
  // invalidated too. That blocks as DataCache::Invalidate does.
  void Disprove(const FileId& file) const;

 private:
  FileId BodyId(uint64_t size_bytes, const std::string& serial) const;

  DataCache& cache_;
  BlockCache& blocks_;
  const BlockKey head_;
  const BlockWriteOptions labels_;
};

}  // namespace datacache::internal
