#include "block/membership/control_page.h"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>

#include "base/os/unseen_mappings.h"
#include "base/text.h"

namespace datacache::internal {

// The new mapping replaces the old one in place, so other threads may go on reading.
Status ControlPage::Map(int control_fd, bool has_missed_some) {
  void* const mapped = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_SHARED, control_fd, 0);
  if (mapped == MAP_FAILED) return ErrnoStatus(errno, "cannot map its control file");
  BeforeUnseenUnmap();
  if (mremap(mapped, kBytes, kBytes, MREMAP_MAYMOVE | MREMAP_FIXED, &words()) == MAP_FAILED) {
    const int error = errno;
    munmap(mapped, kBytes);
    return ErrnoStatus(error, "cannot map its control file");
  }
  // If the page had to be read again from a disk that has failed, we would get SIGBUS.
  mlock(&words(), kBytes);
  applied_count_ = invalidation_count() - (has_missed_some ? UINT32_MAX / 2 : 0);
  return {};
}

// If the term has ended already, the fence may have stopped the owner's last save.
void ControlPage::Resign(uint32_t term) {
  if (term != this->term()) return;
  words().resigned_terms[words().resigned_count++ % words().resigned_terms.size()] = term;
  Replace(term, 0);
}

bool ControlPage::HasResigned(uint32_t term) const {
  return std::ranges::any_of(words().resigned_terms,
                             [term](uint32_t other) { return other == term; });
}

bool ControlPage::Change(uint32_t term, uint32_t new_term, uint32_t added_count) {
  for (uint64_t state = words().state; TermOf(state) == term;) {
    const uint32_t count = static_cast<uint32_t>(state) + added_count;
    if (words().state.compare_exchange_weak(state, uint64_t{new_term} << 32 | count)) return true;
  }
  return false;
}

}  // namespace datacache::internal
