#include "scan/accounting/read_reporter.h"

#include <new>
#include <string>
#include <vector>

namespace datacache::internal {

void ReadReporter::Add(Entry& entry) {
  entry.stripe = lists_.OwnIndex();
  List& list = lists_[entry.stripe];
  const MutexLock lock(list.mutex);
  list.entries.PushBack(&entry);
}

void ReadReporter::Remove(Entry& entry) {
  {
    List& list = lists_[entry.stripe];
    const MutexLock lock(list.mutex);
    list.entries.Remove(&entry);
  }
  if (entry.count == 0) return;
  try {
    observer_->OnReads({entry.file, entry.table, entry.partition, entry.bytes, entry.count});
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): a destructor calls this
  }
}

void ReadReporter::ReportAll() {
  // A report copies the id and the labels, because its file may close once the lock is released.
  struct Report {
    FileId file;
    std::string table;
    std::string partition;
    uint64_t count;
    uint64_t bytes;
  };
  std::vector<Report> reports;
  for (size_t stripe = 0; stripe < lists_.size(); ++stripe) {
    List& list = lists_[stripe];
    const MutexLock lock(list.mutex);
    for (Entry* entry = list.entries.front(); entry != nullptr; entry = list.entries.Next(entry)) {
      if (entry->count == 0) continue;
      reports.push_back({entry->file, std::string(entry->table), std::string(entry->partition),
                         entry->count.exchange(0), entry->bytes.exchange(0)});
    }
  }
  for (const Report& report : reports)
    observer_->OnReads({report.file, report.table, report.partition, report.bytes, report.count});
}

}  // namespace datacache::internal
