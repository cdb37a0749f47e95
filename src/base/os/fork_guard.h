#pragma once

#include <sys/types.h>

#include <utility>

#include "base/os/memory.h"
#include "datacache/status.h"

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

inline Status InChildError() {
  return {StatusCode::kUnsupported,
          "the cache was opened before a fork, and belongs to the parent"};
}

// Keeps an object from ever being destroyed: what a forked child does with its parent's state.
template <typename Owner>
void Abandon(Owner& owner) {
  union Holder {
    Owner held;
    ~Holder() {}  // NOLINT(modernize-use-equals-default): must not destroy `held`
  } const holder{std::move(owner)};
}

// How a public class lets go of its hidden state, which a move may have taken.
template <typename Owner>
void CloseOrAbandon(Owner& owner) {
  if (!owner) return;
  if (owner->InForkedChild()) {
    Abandon(owner);
  } else {
    owner->Close();
  }
}

}  // namespace datacache::internal
