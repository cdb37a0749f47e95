#include "allocation/operator_new.h"

#include <cstdlib>
#include <new>

namespace {
thread_local uint64_t allocation_count = 0;
// The allocations with numbers in [failures_begin, failures_end) fail.
thread_local uint64_t failures_begin = 0;
thread_local uint64_t failures_end = 0;
}  // namespace

void* operator new(size_t size) {
  const uint64_t number = allocation_count++;
  if (number >= failures_begin && number < failures_end) throw std::bad_alloc();
  if (void* const memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t /*size*/) noexcept { std::free(memory); }

namespace datacache::test {

uint64_t AllocationCount() { return allocation_count; }

FailingAllocations::FailingAllocations(uint64_t success_count, bool keeps_failing)
    : first_failure_(allocation_count + success_count) {
  failures_begin = first_failure_;
  failures_end = keeps_failing ? UINT64_MAX : first_failure_ + 1;
}

FailingAllocations::~FailingAllocations() { failures_end = 0; }

}  // namespace datacache::test
