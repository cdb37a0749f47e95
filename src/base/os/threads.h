// The library's own threads. They block signals, which are for the host to handle, except the
// signals that report a fault. No task runs under the mutex of these classes.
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

// Runs tasks in order of arrival on threads that start on demand. Thread-safe.
class ThreadPool {
 public:
  // `name` must outlive the pool, and have at most 15 characters.
  ThreadPool(const char* name, size_t max_threads, size_t max_waiting_tasks)
      : name_(name), max_threads_(max_threads), max_waiting_tasks_(max_waiting_tasks) {}
  ~ThreadPool() { Stop(); }

  // Queues a task. Returns false, and never runs the task, if the queue is full, the pool has
  // stopped or no thread could be started. An exception from a task is caught and counted.
  bool Submit(std::function<void()> task);

  // Runs the queued tasks and then ends the threads. Only the pool's owner may call it.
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
  // Submit adds to this under mutex_. Once stopping_ is set it no longer changes, and Stop reads it
  // without the mutex.
  std::vector<std::thread> threads_;
  size_t idle_count_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::atomic<uint64_t> exception_count_ = 0;
};

// Calls work(0) to work(count - 1) on this thread and up to `max_threads` - 1 others, and waits for
// them. The calls start in order. `work` must not throw.
void ForEachInParallel(const char* name, size_t count, size_t max_threads,
                       const std::function<void(size_t)>& work);

// Calls a function periodically on a thread of its own. An exception ends only the one call.
class PeriodicThread {
 public:
  ~PeriodicThread() { Stop(); }

  Status Start(const char* name, std::chrono::milliseconds period, std::function<void()> tick);
  void Wake();  // starts the next call now, without waiting for the period
  void Stop();  // waits for a running call

 private:
  Mutex mutex_;
  CondVar wake_;
  bool woken_ ABSL_GUARDED_BY(mutex_) = false;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace datacache::internal
