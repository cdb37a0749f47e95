#pragma once

#include <mutex>

namespace datacache::internal {

// For a mutex that is held for microseconds at most, where sleeping costs more than waiting.
inline void LockAfterSpinning(std::mutex& mutex) {
  for (int tries = 0; tries < 512; ++tries) {
    if (mutex.try_lock()) return;
    for (int i = 0; i < 8; ++i) {
#if defined(__x86_64__)
      __builtin_ia32_pause();
#elif defined(__aarch64__)
      __asm__ __volatile__("isb");
#endif
    }
  }
  mutex.lock();
}

class SpinningMutex {
 public:
  void lock() { LockAfterSpinning(mutex_); }
  void unlock() { mutex_.unlock(); }

 private:
  std::mutex mutex_;
};

}  // namespace datacache::internal
