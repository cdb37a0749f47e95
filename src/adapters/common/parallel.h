#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace datacache::internal {

// Calls work(0) to work(count - 1) on up to `max_threads` threads, and waits for them. The calling
// thread is one of those threads, and runs work(0). After an exception no more work begins, and the
// exception is rethrown.
template <typename Work>
void RunInParallel(size_t count, size_t max_threads, Work work) {
  std::atomic<size_t> next = 1;
  std::once_flag failed;
  std::exception_ptr failure;
  const auto run_from = [&](size_t index) {
    try {
      for (; index < count; index = next++) work(index);
    } catch (...) {
      next = count;
      std::call_once(failed, [&] { failure = std::current_exception(); });
    }
  };
  {
    std::vector<std::jthread> threads;
    for (size_t i = 1; i < std::min(count, max_threads); ++i) {
      try {
        threads.emplace_back([&] { run_from(next++); });
      } catch (const std::system_error&) {
        break;  // the others do its share
      }
    }
    run_from(0);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace datacache::internal
