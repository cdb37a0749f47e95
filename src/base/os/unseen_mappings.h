// The kernel orders the end of a mapping before the next one at its address. ThreadSanitizer knows
// that only of the C library's mmap and munmap, so these tell it of mremap and of liburing's own
// system calls. In any other build they do nothing.
#pragma once

#include <absl/base/config.h>

#ifdef ABSL_HAVE_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#endif

namespace datacache::internal {

#ifdef ABSL_HAVE_THREAD_SANITIZER
inline char address_space_token = 0;
inline void BeforeUnseenUnmap() { __tsan_release(&address_space_token); }
inline void AfterUnseenMap() { __tsan_acquire(&address_space_token); }
#else
inline void BeforeUnseenUnmap() {}
inline void AfterUnseenMap() {}
#endif

}  // namespace datacache::internal
