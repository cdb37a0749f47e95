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

// Why the host writes a file.
enum class WritePurpose {
  kImport,
  kCumulativeCompaction,
  kBaseCompaction,  // kept only with ScanOptions::keep_base_compaction_output
};

struct WriteOptions {
  WritePurpose purpose = WritePurpose::kImport;
  // These mean the same as in ReadOptions. The query counts the writes and limits how much is
  // stored, but cancelling it does not stop the writer.
  DataKind kind = DataKind::kNormal;
  std::optional<std::chrono::seconds> ttl{};
  std::string table{};
  std::string partition{};
  std::shared_ptr<QueryContext> query{};
};

// Caches a file while the host writes it to remote storage, so that even the first read hits. Made
// by DataCache::BeginFile; move-only, and for one thread at a time. It may outlive its cache.
//
// No reader finds the bytes before Commit. If the writer is destroyed or the process dies before
// that, their space is freed.
//
// Append, Commit and the destructor block on the local disks. As with any fill, a block can be
// refused or evicted. That is no error, and counters() says how much was stored.
class FileWriter {
 public:
  FileWriter(FileWriter&&) noexcept;
  FileWriter& operator=(FileWriter&&) noexcept;
  ~FileWriter();

  // Takes the file's next bytes. `kind` replaces WriteOptions::kind for them, as a footer needs.
  void Append(std::span<const std::byte> bytes, std::optional<DataKind> kind = {});

  // Names the file and the version that the bytes belong to, and makes them readable. It fails with
  // kInvalidArgument if the size is not what was appended, and with kUnversioned if the id has no
  // version. It can then be called again.
  //
  // It succeeds but keeps nothing if, since BeginFile, the file's name or table was invalidated or
  // the cache was cleared.
  Status Commit(const FileId& file);

  ReadCounters counters() const;

 private:
  friend struct internal::Access;
  explicit FileWriter(std::unique_ptr<internal::WriteThrough> impl);
  std::unique_ptr<internal::WriteThrough> impl_;
};

}  // namespace datacache
