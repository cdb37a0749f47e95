#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "base/hash_table.h"
#include "base/sync/mutex.h"
#include "block/guest/block_window.h"

namespace datacache::internal {

// What a guest knows of a file that it has open: where its blocks lie, and which of them it has hit
// without telling the owner yet. It belongs to one StoredFile. An invalidation makes readers open
// their files again, so they never use a place from before it. Thread-safe; its lock is a leaf.
class GuestFile {
 public:
  // `draft_number` is 0 unless it is a draft, and `on_close` may be null.
  GuestFile(LabelledFile file, uint32_t opened_at, uint64_t draft_number,
            std::function<void()> on_close)
      : file_(std::move(file)),
        opened_at_(opened_at),
        draft_number_(draft_number),
        on_close_(std::move(on_close)) {}
  ~GuestFile() {
    if (on_close_) on_close_();
  }

  // The file, for a request. Once the owner has had its labels, they replace no newer ones.
  LabelledFile Describe() const;
  void OnDescribed() { is_described_ = true; }

  uint64_t size_bytes() const { return file_.id.size_bytes; }
  uint32_t opened_at() const { return opened_at_; }
  uint64_t draft_number() const { return draft_number_; }

  std::shared_ptr<const BlockWindow> FindWindow(uint32_t window) const;  // or null
  void KeepWindow(std::shared_ptr<const BlockWindow> window);

  // These return true if the file must now be queued for a report. TakeReport undoes that.
  bool AddHit(Report::Hit hit);
  bool MarkForReport();
  Report::OfFile TakeReport();

 private:
  const LabelledFile file_;
  const uint32_t opened_at_;
  const uint64_t draft_number_;
  const std::function<void()> on_close_;
  std::atomic<bool> is_described_ = false;

  mutable Mutex mutex_;
  HashMap<uint32_t, std::shared_ptr<const BlockWindow>> windows_ ABSL_GUARDED_BY(mutex_);
  std::vector<Report::Hit> hits_ ABSL_GUARDED_BY(mutex_);
  bool is_queued_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
