#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "base/sync/mutex.h"
#include "block/guest/guest_file.h"
#include "block/role/role.h"

namespace datacache::internal {

// Collects what a guest must tell the owner but need not wait for: its hits, which keep blocks in
// the eviction order, its files' labels, and the ends of its claims and drafts. Without memory or
// an owner, these are dropped. Thread-safe; its lock is a leaf.
class Reporter {
 public:
  // `wake` should have another thread call Send soon. `role` must outlive the reporter.
  Reporter(Role& role, size_t disk_count, std::function<void()> wake)
      : role_(role), wake_(std::move(wake)), read_bytes_(disk_count) {}

  void OnHit(const BlockSlice& slice) noexcept;
  void OnLabelled(const std::shared_ptr<GuestFile>& file);
  void OnRead(size_t disk, uint64_t bytes) { read_bytes_[disk] += bytes; }
  void OnClaimEnded(uint64_t number) noexcept { AddNumber(&Report::ended_claims, number); }
  void OnDraftClosed(uint64_t number) noexcept { AddNumber(&Report::closed_drafts, number); }

  // Blocks until the owner has had all that was collected before the call.
  void Send();

 private:
  void Queue(const std::shared_ptr<GuestFile>& file);
  void AddNumber(std::vector<uint64_t> Report::* list, uint64_t number) noexcept;

  Role& role_;
  const std::function<void()> wake_;
  std::vector<std::atomic<uint64_t>> read_bytes_;  // by disk
  Mutex send_mutex_;  // held while the owner is asked, and before mutex_

  Mutex mutex_;
  std::vector<std::shared_ptr<GuestFile>> files_ ABSL_GUARDED_BY(mutex_);
  Report numbers_ ABSL_GUARDED_BY(mutex_){};
};

}  // namespace datacache::internal
