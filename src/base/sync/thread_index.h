#pragma once

#include <cstdint>

namespace datacache::internal {

inline constexpr uint32_t kMaxIndexedThreads = 1024;

namespace thread_index_detail {
inline constexpr uint32_t kUnassigned = UINT32_MAX;
// This is deliberately not an inline variable. The loader would merge an inline variable across all
// copies of this library in a process, even private copies, but each copy hands out its own
// numbers.
extern constinit thread_local uint32_t own_index;
uint32_t Assign();
}  // namespace thread_index_detail

// Returns a small number that no other living thread has, for finding per-thread data. The number
// is reused after the thread ends. Returns kMaxIndexedThreads if all numbers are taken, or if this
// thread is ending.
inline uint32_t ThreadIndex() {
  const uint32_t index = thread_index_detail::own_index;
  return index != thread_index_detail::kUnassigned ? index : thread_index_detail::Assign();
}

// A faster ThreadIndex that never assigns a number. It returns kMaxIndexedThreads or more until
// this thread has called ThreadIndex.
inline uint32_t AssignedThreadIndex() { return thread_index_detail::own_index; }

// Returns a bound above every index that has been handed out. The bound is raised, with sequential
// consistency, before a new index is handed out.
uint32_t ThreadIndexLimit();

}  // namespace datacache::internal
