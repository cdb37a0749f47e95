#include "base/os/fork_guard.h"

#include <sys/mman.h>
#include <unistd.h>

namespace datacache::internal {

ForkGuard::ForkGuard() : page_(1), flag_(page_.bytes().data()), pid_(getpid()) {
  if (madvise(flag_, 1, MADV_WIPEONFORK) == 0) *flag_ = std::byte{1};
}

bool ForkGuard::PidChanged() const { return getpid() != pid_; }

}  // namespace datacache::internal
