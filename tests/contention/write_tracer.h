// Finds the cache lines that a piece of code writes, and counts the mutexes that it takes. Two
// processors cannot show by their throughput what would limit sixty-four, but these counts can.
//
// It write-protects the main thread's heap, and lets each faulting instruction through in a single
// step. That needs x86-64. This folder is a program of its own, because it replaces
// pthread_mutex_trylock.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace datacache::test {

struct Trace {
  std::vector<uintptr_t> written_lines;  // one for each write
  uint64_t lock_count = 0;
};

// Call it first, so that the main thread's large allocations are traced too.
void PrepareTracing();

// Not for the main thread. No other thread may run meanwhile.
Trace TraceOf(const std::function<void()>& work);

}  // namespace datacache::test
