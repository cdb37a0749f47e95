#pragma once

#include <future>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "adapters/duckdb/reads/kept_reads.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// The files of one query on one file system: the files that its globs listed, in order, and the
// version of each file that has been resolved. DuckDB opens a file once for each thread, and all
// those opens get the same version. Thread-safe. Callers wait for a version outside its mutex.
class QueryFiles {
 public:
  using FilePtr = std::shared_ptr<const RemoteFile>;

  // Makes its holder the one thread that resolves a file. If it is destroyed without Publish, the
  // waiting threads get null.
  class Reservation {
   public:
    explicit Reservation(duckdb::OpenFileInfo info) : file(std::move(info)) {}
    Reservation(Reservation&&) noexcept = default;
    ~Reservation() { Publish(nullptr); }

    void Publish(FilePtr resolved) {
      if (promise_) std::exchange(promise_, nullptr)->set_value(std::move(resolved));
    }

    duckdb::OpenFileInfo file;

   private:
    friend class QueryFiles;
    std::unique_ptr<std::promise<FilePtr>> promise_ = std::make_unique<std::promise<FilePtr>>();
  };

  void AddListed(const std::vector<duckdb::OpenFileInfo>& files);

  // Returns the file's version, and waits if another thread is resolving it. If no thread is, it
  // returns null and adds a reservation for the file. While the origin is slow, it also adds
  // reservations for the files that are listed next.
  FilePtr FindOrReserve(const duckdb::OpenFileInfo& file, std::vector<Reservation>& reservations);
  void SetOriginIsSlow(bool is_slow);

  // Records that DuckDB has opened a file. If `is_cold`, it returns the next listed files whose
  // footers are worth prefetching. It returns each file only once, and no more files than DuckDB
  // has opened in a row before this one.
  std::vector<duckdb::OpenFileInfo> OnOpened(const std::string& path, bool is_cold);

  void Forget(const std::string& path);

  const std::shared_ptr<KeptReads> kept_reads = std::make_shared<KeptReads>();

 private:
  struct Entry {
    std::shared_future<FilePtr> file;
    size_t position = SIZE_MAX;  // in listed_
    bool was_opened = false;
    bool was_prefetched = false;
  };

  Mutex mutex_;
  std::vector<duckdb::OpenFileInfo> listed_ ABSL_GUARDED_BY(mutex_);
  std::unordered_map<std::string, Entry> entries_ ABSL_GUARDED_BY(mutex_);
  bool origin_is_slow_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
