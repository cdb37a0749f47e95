#pragma once

#include <sys/types.h>
#include <unistd.h>

namespace datacache::internal {

// Tells whether we are in a child process that was forked after this object was made. Such a child
// must not use its parent's locks, connections or files. Each check is a system call, which costs
// nothing beside a request.
class ForkCheck {
 public:
  bool InChild() const { return getpid() != pid_; }

 private:
  const pid_t pid_ = getpid();
};

}  // namespace datacache::internal
