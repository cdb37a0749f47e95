#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <set>
#include <string>

#include "base/sync/mutex.h"

namespace datacache::internal {

// Tells the readers of a name when another file is moved to that name. Their own handles cannot
// tell, and the new file may have the same size and mtime. Thread-safe. No lock is taken under its
// mutex.
class MoveWatch {
 public:
  using Flag = std::shared_ptr<std::atomic<bool>>;

  // Hold a Move from before the move until the cache has forgotten the replaced file.
  class Move {
   public:
    Move(MoveWatch& watch, const std::string& target) : watch_(watch) {
      const MutexLock lock(watch_.mutex_);
      entry_ = watch_.targets_.insert(target);
      if (const auto flag = watch_.flags_.extract(target)) *flag.mapped() = true;
    }
    ~Move() {
      const MutexLock lock(watch_.mutex_);
      watch_.targets_.erase(entry_);
    }
    Move(const Move&) = delete;
    Move& operator=(const Move&) = delete;

   private:
    MoveWatch& watch_;
    std::multiset<std::string>::iterator entry_;
  };

  // Returns a flag that is set when the next move to this name begins. Returns null while such a
  // move is running.
  Flag Watch(const std::string& name) {
    const MutexLock lock(mutex_);
    if (targets_.contains(name)) return nullptr;
    if (flags_.size() >= sweep_at_) {
      std::erase_if(flags_, [](const auto& entry) { return entry.second.use_count() == 1; });
      sweep_at_ = 2 * flags_.size() + 64;
    }
    Flag& flag = flags_[name];
    if (!flag) flag = std::make_shared<std::atomic<bool>>(false);
    return flag;
  }

 private:
  Mutex mutex_;
  std::map<std::string, Flag> flags_ ABSL_GUARDED_BY(mutex_);
  std::multiset<std::string> targets_ ABSL_GUARDED_BY(mutex_);
  size_t sweep_at_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace datacache::internal
