#include "base/sync/asymmetric_fence.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <thread>

namespace datacache::internal {
namespace {

bool Membarrier(int command) { return syscall(SYS_membarrier, command, 0, 0) == 0; }

}  // namespace

AsymmetricFence::AsymmetricFence()
    : has_membarrier_(Membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) &&
                      Membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)),
      needs_no_call_(!has_membarrier_) {}

void AsymmetricFence::RareFence() {
  if (needs_no_call_ || Membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)) return;
  // The host has forbidden membarrier since we started. From now on each frequent store is a fence
  // itself. The sleep waits out the earlier stores that were not: a processor holds a store back
  // for nanoseconds, and never past an interrupt.
  has_membarrier_ = false;
  std::this_thread::sleep_for(std::chrono::milliseconds(50));
  needs_no_call_ = true;
}

}  // namespace datacache::internal
