#pragma once

#include <cstdint>

namespace datacache::internal {

inline constexpr uint32_t kMaxIndexedThreads = 1024;

namespace thread_index_detail {
inline constexpr uint32_t kUnassigned = UINT32_MAX;
// Not inline: the loader makes one of an inline variable for all the copies of this library in a
// process, even private ones, while each copy hands out its own numbers.
extern constinit thread_local uint32_t own_index;
uint32_t Assign();
}  // namespace thread_index_detail

// A small number that no other living thread has, for finding per-thread data. It is reused after
// the thread ends. kMaxIndexedThreads if all are taken, or this thread is ending.
inline uint32_t ThreadIndex() {
  const uint32_t index = thread_index_detail::own_index;
  return index != thread_index_detail::kUnassigned ? index : thread_index_detail::Assign();
}

// The same without a call: kMaxIndexedThreads or more until ThreadIndex has been asked.
inline uint32_t AssignedThreadIndex() { return thread_index_detail::own_index; }

// No index has been this high. It is raised, sequentially consistently, before one is handed out.
uint32_t ThreadIndexLimit();

}  // namespace datacache::internal
