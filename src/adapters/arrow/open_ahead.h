#pragma once

#include <deque>
#include <map>
#include <memory>
#include <optional>

#include <arrow/util/thread_pool.h>

#include "adapters/arrow/arrow_opening.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// A dataset opens the files of a listing in the order of their paths, only a few at a time. While a
// scan does so, this checks the versions of the next files and loads their footers, or small files
// whole. That hides the requests that Arrow alone would not make.
//
// A check is used by one open only, and only for a second, so a later scan checks again.
//
// Thread-safe. Its lock is held over no I/O. Its threads are its own, so a thread of Arrow's pool
// may wait for them.
class OpenAhead {
 public:
  explicit OpenAhead(std::shared_ptr<ArrowOrigin> origin) : origin_(std::move(origin)) {}
  ~OpenAhead();  // waits for the requests that are running

  void OnListing(const arrow::fs::FileInfoVector& infos);

  // Resolves an open, and starts on the files that follow it.
  arrow::Result<ArrowOpening> Open(const arrow::fs::FileInfo& info);

 private:
  struct Check;
  struct Listing;

  std::shared_ptr<Listing> ListingOf(const arrow::fs::FileInfo& info, size_t& index) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Advance(Listing& listing, size_t index) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Run(Check& check) const;

  const std::shared_ptr<ArrowOrigin> origin_;
  Mutex mutex_;  // also guards what the listings hold
  std::deque<std::shared_ptr<Listing>> listings_ ABSL_GUARDED_BY(mutex_);  // the newest first
  std::shared_ptr<arrow::internal::ThreadPool> threads_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
