#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "adapters/common/one_at_a_time.h"
#include "adapters/duckdb/wrapped/inner_files.h"

namespace datacache::internal {

// One version of a wrapped file, and what it takes to open that again.
struct InnerFile {
  InnerFiles files;
  duckdb::OpenFileInfo info;
  InnerVersion version;
  bool is_immutable = false;  // as DuckDB or a rule says, so only its size is compared
  InnerFiles::Recheck recheck = InnerFiles::Recheck::kNever;
  MoveWatch::Flag replaced{};          // or null
  std::function<void()> on_changed{};  // also called if the file is gone or forbidden
  // The version came from a record. The file system is then not told the version, because httpfs
  // corrects its region and its credentials only when it asks for the version itself.
  bool is_from_record = false;
};

// Reads an InnerFile, which it opens at the first miss. Exceptions of the file system pass through.
//
// Opening the file, or checking its version again, needs the connection's opener, which works only
// during a query. So until allows_read_ahead() is true, this source may be read only while a call
// from DuckDB waits for it.
//
// Thread-safe. The file system is called with no mutex held.
class InnerSource final : public Source {
 public:
  // `handle` may be null.
  InnerSource(std::shared_ptr<const InnerFile> file, const OpenCall& call,
              duckdb::unique_ptr<duckdb::FileHandle> handle);

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override;
  Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context) override;
  bool WatchesContext() const override { return false; }

  bool allows_read_ahead() const { return is_open_ && recheck_ == InnerFiles::Recheck::kNever; }

 private:
  Status ReadAndCheck(std::span<const ReadRequest> requests);
  // Fails with kSourceChanged if the handle shows another version afterwards.
  Status Read(std::span<const ReadRequest> requests);
  Status EnsureOpen();
  bool IsOurs(const InnerVersion& version) const;
  template <typename Work>
  Status WithOpener(Work work) const;

  const std::shared_ptr<const InnerFile> file_;
  const duckdb::FileOpenFlags flags_;
  duckdb::weak_ptr<duckdb::ClientContext> connection_;
  bool has_connection_ = false;  // also once that connection has ended
  duckdb::optional_ptr<duckdb::DatabaseInstance> database_;
  // Some file systems ignore the flag for parallel access and read by a seek, so their reads take
  // turns unless DuckDB itself asked for more.
  const bool is_parallel_;
  std::atomic<InnerFiles::Recheck> recheck_;
  OneAtATime turns_;  // for the open, and for reads that must not overlap
  duckdb::unique_ptr<duckdb::FileHandle> handle_;  // set once, before is_open_
  std::atomic<bool> is_open_;
  std::atomic<bool> has_read_ = false;  // a range, after which httpfs no longer changes its mode
};

}  // namespace datacache::internal
