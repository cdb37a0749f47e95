#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string_view>

#include "base/intrusive_list.h"
#include "base/sync/mutex.h"
#include "base/sync/striped.h"
#include "datacache/file_id.h"

namespace datacache::internal {

// What one open file has read since its last report.
struct FileReads {
  const FileId& file;
  std::string_view table;
  std::string_view partition;
  uint64_t bytes;
  uint64_t count;
};

class ReadObserver {
 public:
  virtual ~ReadObserver() = default;
  virtual void OnReads(const FileReads& reads) = 0;
};

// Tells an observer, the hotspot tracker, how much each file has been read. To keep reads fast, a
// read only adds to the two counters in its file's Entry. The observer hears of them when the file
// closes, or at ReportAll. Thread-safe; its locks are leaves, and the observer is called outside
// them.
class ReadReporter {
 public:
  // The id and the labels must last until the entry is removed.
  struct Entry {
    const FileId& file;
    std::string_view table;
    std::string_view partition;
    std::atomic<uint64_t> bytes = 0;  // since the last report
    std::atomic<uint64_t> count = 0;
    size_t stripe = 0;  // that of the thread which added it
    ListLinks<Entry> links{};
  };

  explicit ReadReporter(std::shared_ptr<ReadObserver> observer) : observer_(std::move(observer)) {}

  void Add(Entry& entry);

  // Makes the entry's last report. That report is lost if there is no memory for it.
  void Remove(Entry& entry);

  void ReportAll();

 private:
  struct List {
    Mutex mutex;
    IntrusiveList<Entry> entries ABSL_GUARDED_BY(mutex);
  };

  const std::shared_ptr<ReadObserver> observer_;
  const Striped<List> lists_;
};

}  // namespace datacache::internal
