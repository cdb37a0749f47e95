#pragma once

#include <sched.h>

#include <cstddef>
#include <cstdint>

#if __has_include(<sys/rseq.h>) && (defined(__x86_64__) || defined(__aarch64__))
#include <sys/rseq.h>
#define DATACACHE_HAS_RSEQ
#endif

namespace datacache::internal {

// The processor that this thread was on a moment ago, for choosing among per-processor data. It can
// be any number at all, so nothing may depend on it but speed.
inline size_t CurrentProcessor() {
#ifdef DATACACHE_HAS_RSEQ
  // Where the C library has asked for it, the kernel keeps the number in the thread's own memory.
  const char* const area = static_cast<const char*>(__builtin_thread_pointer()) + __rseq_offset;
  const auto processor = static_cast<int32_t>(reinterpret_cast<const volatile rseq*>(area)->cpu_id);
  if (processor >= 0) return static_cast<size_t>(processor);
#endif
  return static_cast<size_t>(sched_getcpu());
}

}  // namespace datacache::internal
