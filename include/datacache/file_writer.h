#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "datacache/file_id.h"
#include "datacache/query_context.h"
#include "datacache/status.h"

namespace datacache {
namespace internal {
struct Access;
class WriteThrough;
}  // namespace internal

enum class WritePurpose {
  kImport,
  kCumulativeCompaction,
  kBaseCompaction,  // kept only with ScanOptions::keep_base_compaction_output
};

struct WriteOptions {
  WritePurpose purpose = WritePurpose::kImport;
  // These mean the same as in ReadOptions, but the query only counts and limits: it ends nothing.
  DataKind kind = DataKind::kNormal;
  std::optional<std::chrono::seconds> ttl{};
  std::string table{};
  std::string partition{};
  std::shared_ptr<QueryContext> query{};
};

// Takes a copy of a file while the host writes it, so that the first read hits. Nothing can be read
// before Commit, and nothing is left if it is destroyed first or the process dies. Made by
// DataCache::BeginFile; move-only, and for one thread at a time. It may outlive its cache.
//
// Append, Commit and the destructor block on the local disks. Like any fill, blocks can be refused
// or evicted, which is no error; counters() says what was stored.
class FileWriter {
 public:
  FileWriter(FileWriter&&) noexcept;
  FileWriter& operator=(FileWriter&&) noexcept;
  ~FileWriter();

  // The file's next bytes. `kind` overrides the writer's, for a footer say.
  void Append(std::span<const std::byte> bytes, std::optional<DataKind> kind = {});

  // Says which version of which file those bytes are. It fails, and may be called again, if the
  // size is not what was appended or the file has no version (kUnversioned). If that name or its
  // table was invalidated, or the cache cleared, since BeginFile, nothing is kept.
  Status Commit(const FileId& file);

  ReadCounters counters() const;

 private:
  friend struct internal::Access;
  explicit FileWriter(std::unique_ptr<internal::WriteThrough> impl);
  std::unique_ptr<internal::WriteThrough> impl_;
};

}  // namespace datacache
