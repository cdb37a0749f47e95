#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "base/sync/mutex.h"
#include "block/membership/control_page.h"

namespace datacache::internal {

// Remembers whether this process has stored blocks that their owner may not have saved yet. If that
// owner is killed or stopped they are lost, and a Flush by the next owner must not pass for theirs.
// Thread-safe; its lock is a leaf.
class UnsavedFills {
 public:
  explicit UnsavedFills(const ControlPage& page) : page_(page) {}  // `page` must outlive it

  // DiskSet explains the saves.
  void OnStored(uint32_t term, uint64_t next_save) {
    const MutexLock lock(mutex_);
    SettleEndedTerm();
    if (pending_ && pending_->term != term) {  // it is this one that has ended
      may_be_lost_ |= !page_.HasResigned(term);
      return;
    }
    pending_ = {term, std::max(next_save, pending_ ? pending_->next_save : 0)};
    ++store_count_;
  }

  void OnSaved(uint32_t term, uint64_t last_save) {
    const MutexLock lock(mutex_);
    if (pending_ && pending_->term == term && pending_->next_save <= last_save) pending_.reset();
    SettleEndedTerm();
  }

  bool has_any() const {
    const MutexLock lock(mutex_);
    return pending_.has_value();
  }

  // Call BeginFlush before the owner is asked. After it has flushed, EndFlush says whether some
  // blocks may be lost. Each loss is reported once.
  uint64_t BeginFlush() const {
    const MutexLock lock(mutex_);
    return store_count_;
  }
  bool EndFlush(uint64_t begun) {
    const MutexLock lock(mutex_);
    SettleEndedTerm();
    if (store_count_ == begun) pending_.reset();
    return std::exchange(may_be_lost_, false);
  }

 private:
  struct Pending {
    uint32_t term;
    uint64_t next_save;
  };

  void SettleEndedTerm() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (!pending_ || pending_->term == page_.term()) return;
    may_be_lost_ |= !page_.HasResigned(pending_->term);
    pending_.reset();
  }

  const ControlPage& page_;
  mutable Mutex mutex_;
  std::optional<Pending> pending_ ABSL_GUARDED_BY(mutex_);
  uint64_t store_count_ ABSL_GUARDED_BY(mutex_) = 0;
  bool may_be_lost_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
