#pragma once

#include <future>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "adapters/duckdb/reads/kept_reads.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// The files of one query on one file system: those that its globs listed, in order, and the version
// of each that was resolved. DuckDB opens a file once for each thread, and they all get that one
// version. Thread-safe.
class QueryFiles {
 public:
  using FilePtr = std::shared_ptr<const RemoteFile>;

  // The duty to resolve a file. If it ends without Publish, those who wait get null.
  class Claim {
   public:
    explicit Claim(duckdb::OpenFileInfo info) : file(std::move(info)) {}
    Claim(Claim&&) noexcept = default;
    ~Claim() { Publish(nullptr); }

    void Publish(FilePtr resolved) {
      if (promise_) std::exchange(promise_, nullptr)->set_value(std::move(resolved));
    }

    duckdb::OpenFileInfo file;

   private:
    friend class QueryFiles;
    std::unique_ptr<std::promise<FilePtr>> promise_ = std::make_unique<std::promise<FilePtr>>();
  };

  void AddListed(const std::vector<duckdb::OpenFileInfo>& files);

  // Gives the file's version, and waits if another thread is resolving it. If nobody is, it adds a
  // claim for the file. While the origin is slow, claims for the files listed next follow it.
  FilePtr FindOrClaim(const duckdb::OpenFileInfo& file, std::vector<Claim>& claims);
  void SetOriginIsSlow(bool is_slow);

  // Notes that DuckDB has opened a file. If `is_cold`, it returns the files listed next that are
  // worth a bet: each only once, and no more than DuckDB has opened in a row before this one.
  std::vector<duckdb::OpenFileInfo> NoteOpened(const std::string& path, bool is_cold);

  void Forget(const std::string& path);

  const std::shared_ptr<KeptReads> kept_reads = std::make_shared<KeptReads>();

 private:
  struct Entry {
    std::shared_future<FilePtr> file;
    size_t position = SIZE_MAX;  // in listed_
    bool was_opened = false;
    bool was_bet_on = false;
  };

  Mutex mutex_;
  std::vector<duckdb::OpenFileInfo> listed_ ABSL_GUARDED_BY(mutex_);
  std::unordered_map<std::string, Entry> entries_ ABSL_GUARDED_BY(mutex_);
  bool origin_is_slow_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
