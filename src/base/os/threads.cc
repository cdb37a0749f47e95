#include "base/os/threads.h"

#include <absl/cleanup/cleanup.h>
#include <pthread.h>

#include <algorithm>
#include <csignal>
#include <system_error>
#include <utility>

#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

Result<std::thread> StartThread(const char* name, std::function<void()> body) {
  sigset_t blocked;
  sigset_t before;
  sigfillset(&blocked);
  // Faults stay deliverable, or the host's crash handler would never see one on our threads.
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS, SIGPROF}) {
    sigdelset(&blocked, fault);
  }
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  const absl::Cleanup restore = [&before] { pthread_sigmask(SIG_SETMASK, &before, nullptr); };
  try {
    return std::thread([name, body = std::move(body)] {
      pthread_setname_np(pthread_self(), name);
      body();
    });
  } catch (const std::system_error& error) {
    return ErrnoStatus(error.code().value(), "cannot start a thread");
  }
}

bool RunsWithoutException(const std::function<void()>& function) {
  try {
    function();
    return true;
  } catch (...) {
    return false;
  }
}

}  // namespace

bool ThreadPool::Submit(std::function<void()> task) {
  const MutexLock lock(mutex_);
  if (stopping_ || tasks_.size() >= max_waiting_tasks_) return false;
  if (idle_count_ <= tasks_.size() && threads_.size() < max_threads_) {
    threads_.reserve(max_threads_);
    Result<std::thread> thread = StartThread(name_, [this] { Work(); });
    if (thread.ok()) threads_.push_back(*std::move(thread));
    if (threads_.empty()) return false;
  }
  tasks_.push_back(std::move(task));
  wake_.notify_one();
  return true;
}

void ThreadPool::Stop() {
  {
    const MutexLock lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) {
    if (thread.joinable()) thread.join();
  }
}

void ThreadPool::Work() {
  for (;;) {
    std::function<void()> task;  // destroyed outside the lock
    {
      MutexLock lock(mutex_);
      ++idle_count_;
      wake_.wait(lock, [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
        return stopping_ || !tasks_.empty();
      });
      --idle_count_;
      if (tasks_.empty()) return;
      task = std::move(tasks_.front());
      tasks_.pop_front();
    }
    if (!RunsWithoutException(task)) ++exception_count_;
  }
}

void ForEachInParallel(const char* name, size_t count, size_t max_threads,
                       const std::function<void(size_t)>& work) {
  std::atomic<size_t> next = 0;
  const auto take_turns = [&] {
    for (size_t i = next++; i < count; i = next++) work(i);
  };
  ThreadPool helpers(name, max_threads, max_threads);
  for (size_t i = 1; i < std::min(count, max_threads); ++i) helpers.Submit(take_turns);
  take_turns();
}

Status PeriodicThread::Start(const char* name, std::chrono::milliseconds period,
                             std::function<void()> tick) {
  Result<std::thread> thread = StartThread(name, [this, period, tick = std::move(tick)] {
    for (;;) {
      {
        MutexLock lock(mutex_);
        wake_.wait_for(lock, period, [this]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
          return stopping_ || woken_;
        });
        if (stopping_) return;
        woken_ = false;
      }
      RunsWithoutException(tick);
    }
  });
  RETURN_IF_ERROR(thread);
  thread_ = *std::move(thread);
  return {};
}

void PeriodicThread::Wake() {
  const MutexLock lock(mutex_);
  woken_ = true;
  wake_.notify_one();
}

void PeriodicThread::Stop() {
  {
    const MutexLock lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  if (thread_.joinable()) thread_.join();
}

}  // namespace datacache::internal
