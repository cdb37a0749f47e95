// The library's own threads. They block signals, which are the host's business, but for faults.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <deque>
#include <functional>
#include <thread>
#include <vector>

#include "base/sync/mutex.h"
#include "datacache/status.h"

namespace datacache::internal {

// How often the calling thread has had to give its processor to another.
uint64_t ThreadPreemptionCount();

// Runs tasks in order of arrival on threads that start on demand. Thread-safe.
class ThreadPool {
 public:
  // `name` must last, and have at most 15 characters.
  ThreadPool(const char* name, size_t max_threads, size_t max_waiting_tasks)
      : name_(name), max_threads_(max_threads), max_waiting_tasks_(max_waiting_tasks) {}
  ~ThreadPool() { Stop(); }

  // False, and the task will not run, if the queue is full, the pool has stopped, or the system has
  // no thread for it. An exception from a task is counted.
  bool Submit(std::function<void()> task);

  // Runs the waiting tasks and ends the threads. For the pool's owner only.
  void Stop();

  uint64_t exception_count() const { return exception_count_; }

 private:
  void Work();

  const char* const name_;
  const size_t max_threads_;
  const size_t max_waiting_tasks_;
  Mutex mutex_;
  CondVar wake_;
  std::deque<std::function<void()>> tasks_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::thread> threads_;  // grows under the mutex, and only until Stop
  size_t idle_count_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::atomic<uint64_t> exception_count_ = 0;
};

// Calls `work` for 0 to count - 1, in that order, on this thread and up to `max_threads` - 1 more.
// It must not throw.
void ForEachInParallel(const char* name, size_t count, size_t max_threads,
                       const std::function<void(size_t)>& work);

// Calls a function again and again on a thread of its own. An exception ends only that call.
class PeriodicThread {
 public:
  ~PeriodicThread() { Stop(); }

  Status Start(const char* name, std::chrono::milliseconds period, std::function<void()> tick);
  void Wake();  // makes the next call come now
  void Stop();  // waits for a running call

 private:
  Mutex mutex_;
  CondVar wake_;
  bool woken_ ABSL_GUARDED_BY(mutex_) = false;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace datacache::internal
