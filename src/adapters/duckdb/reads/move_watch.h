#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <set>
#include <string>

#include "base/sync/mutex.h"

namespace datacache::internal {

// Lets the readers of a name learn that another file is moved there. Their own handles cannot tell,
// and its size and mtime may be the same. Thread-safe.
class MoveWatch {
 public:
  using Flag = std::shared_ptr<std::atomic<bool>>;

  // Lasts from before a move until the cache has forgotten the file that was replaced.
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

  // It is set when the next move to that name begins. Null during one.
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
