#include "base/sync/thread_index.h"

#include <array>
#include <atomic>

namespace datacache::internal {
namespace {

std::array<std::atomic<bool>, kMaxIndexedThreads> is_taken{};
std::atomic<uint32_t> index_limit = 0;

struct ReturnAtExit {
  ~ReturnAtExit() {
    is_taken[thread_index_detail::own_index] = false;
    thread_index_detail::own_index = kMaxIndexedThreads;
  }
};

}  // namespace

constinit thread_local uint32_t thread_index_detail::own_index = kUnassigned;

uint32_t thread_index_detail::Assign() {
  own_index = 0;
  while (own_index < kMaxIndexedThreads && is_taken[own_index].exchange(true)) ++own_index;
  if (own_index == kMaxIndexedThreads) return own_index;
  thread_local const ReturnAtExit at_exit;
  for (uint32_t limit = index_limit;
       limit <= own_index && !index_limit.compare_exchange_weak(limit, own_index + 1);) {
  }
  return own_index;
}

uint32_t ThreadIndexLimit() { return index_limit; }

}  // namespace datacache::internal
