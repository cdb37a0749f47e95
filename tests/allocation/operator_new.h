// This folder is a program of its own, because it replaces operator new.
#pragma once

#include <cstdint>

namespace datacache::test {

// How often the calling thread has called operator new.
uint64_t AllocationCount();

// While it lives, operator new throws std::bad_alloc on this thread once it has succeeded
// `success_count` times. It throws only once, or with `keeps_failing` from then on.
class FailingAllocations {
 public:
  FailingAllocations(uint64_t success_count, bool keeps_failing);
  ~FailingAllocations();
  FailingAllocations(const FailingAllocations&) = delete;
  FailingAllocations& operator=(const FailingAllocations&) = delete;

  bool has_failed() const { return AllocationCount() > first_failure_; }

 private:
  const uint64_t first_failure_;
};

}  // namespace datacache::test
