#pragma once

#include <sys/types.h>

#include <utility>

#include "base/memory.h"

namespace datacache::internal {

// Tells whether we run in a child that was forked after this object was made. There our threads are
// gone, our locks may be held for ever and our files belong to the parent, so nothing may be
// touched. It reads a page that the kernel wipes at a fork: no handler is installed and no call is
// made.
class ForkGuard {
 public:
  ForkGuard();

  bool InChild() const { return !SurelyInParent() && PidChanged(); }
  bool SurelyInParent() const { return *flag_ != std::byte{0}; }

 private:
  bool PidChanged() const;

  Mapping page_;
  std::byte* flag_;  // stays 0 where the kernel cannot wipe, which leaves it to the pid
  pid_t pid_;
};

// Keeps an object from ever being destroyed: what a forked child does with its parent's state.
template <typename Owner>
void Abandon(Owner& owner) {
  union Holder {
    Owner held;
    ~Holder() {}  // NOLINT(modernize-use-equals-default): must not destroy `held`
  } const holder{std::move(owner)};
}

}  // namespace datacache::internal
