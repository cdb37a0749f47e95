#include "base/sync/read_mostly_mutex.h"

#include <chrono>
#include <thread>

namespace datacache::internal {
namespace {

// Waits a little for a reader. One that takes long has lost its processor, perhaps to this thread.
void WaitForReader(int earlier_wait_count) {
  if (earlier_wait_count < 256) {
    PauseProcessor();
  } else if (earlier_wait_count < 272) {
    std::this_thread::yield();
  } else {
    std::this_thread::sleep_for(std::chrono::microseconds(20));
  }
}

}  // namespace

// Any clear stripe will do, so a reader does not wait for another that shares its stripe.
size_t ReadMostlyMutex::LockSharedSlowly(size_t stripe) {
  for (int wait_count = 0;; WaitForReader(wait_count++)) {
    const MutexLock lock(mutex_);  // there is no writer while this is held
    for (size_t i = 0; i < is_marked_.size(); ++i) {
      const size_t other = (stripe + i) % is_marked_.size();
      if (!is_marked_[other].exchange(true)) return other;
    }
  }
}

void ReadMostlyMutex::ExcludeReaders() {
  has_writer_ = true;
  for (size_t stripe = 0; stripe < is_marked_.size(); ++stripe) {
    for (int wait_count = 0; is_marked_[stripe];) WaitForReader(wait_count++);
  }
}

}  // namespace datacache::internal
