#pragma once

#include <sys/types.h>

#include <utility>

#include "base/os/memory.h"
#include "datacache/status.h"

namespace datacache::internal {

// Tells whether we are in a child process that was forked after this object was made. In such a
// child our threads are gone, our locks may be held for ever and our files belong to the parent, so
// the cache must touch none of them.
//
// The check reads a page that the kernel wipes at a fork. It needs no fork handler, and in the
// parent it needs no system call.
class ForkGuard {
 public:
  ForkGuard();

  bool InChild() const { return !SurelyInParent() && PidChanged(); }
  bool SurelyInParent() const { return *flag_ != std::byte{0}; }

 private:
  bool PidChanged() const;

  Mapping page_;
  std::byte* flag_;  // stays 0 if the kernel cannot wipe pages; the pid then decides
  pid_t pid_;
};

inline Status InChildError() {
  return {StatusCode::kUnsupported,
          "the cache was opened before a fork, and belongs to the parent"};
}

// Moves an object to where it is never destroyed. A forked child does this with its parent's state.
template <typename Owner>
void Abandon(Owner& owner) {
  union Holder {
    Owner held;
    ~Holder() {}  // NOLINT(modernize-use-equals-default): must not destroy `held`
  } const holder{std::move(owner)};
}

// Lets go of a public class's hidden state: closes it, or in a forked child abandons it. `owner`
// may be null after a move.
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
