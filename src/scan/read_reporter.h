#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string_view>

#include "base/intrusive_list.h"
#include "base/sync/mutex.h"
#include "datacache/file_id.h"

namespace datacache::internal {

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

// Tells an observer what each file has read, when the file closes or when asked to. A read itself
// only adds to two numbers of its own file. Thread-safe; its lock comes before the observer's.
class ReadReporter {
 public:
  // What it refers to must last until it is removed.
  struct Entry {
    const FileId& file;
    std::string_view table;
    std::string_view partition;
    std::atomic<uint64_t> bytes = 0;  // since the last report
    std::atomic<uint64_t> count = 0;
    ListLinks<Entry> links{};
  };

  explicit ReadReporter(std::shared_ptr<ReadObserver> observer) : observer_(std::move(observer)) {}

  void Add(Entry& entry) {
    const MutexLock lock(mutex_);
    entries_.PushBack(&entry);
  }

  void Remove(Entry& entry) {
    {
      const MutexLock lock(mutex_);
      entries_.Remove(&entry);
    }
    Report(entry);
  }

  void ReportAll() {
    const MutexLock lock(mutex_);
    for (Entry* entry = entries_.front(); entry != nullptr; entry = entries_.Next(entry))
      Report(*entry);
  }

 private:
  void Report(Entry& entry) {
    if (entry.count == 0) return;
    const uint64_t count = entry.count.exchange(0);
    observer_->OnReads({entry.file, entry.table, entry.partition, entry.bytes.exchange(0), count});
  }

  const std::shared_ptr<ReadObserver> observer_;
  Mutex mutex_;
  IntrusiveList<Entry> entries_;
};

}  // namespace datacache::internal
