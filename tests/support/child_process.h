// Parts of a test that run in a process of their own.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

namespace datacache::test {

// A fork that runs `body`. Its test assertions decide how it exits. It dies with its parent.
class ChildProcess {
 public:
  explicit ChildProcess(const std::function<void()>& body);
  ~ChildProcess() { Kill(); }
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  // For the child: tells the parent, and waits to be killed.
  [[noreturn]] static void Pause();
  bool AwaitPause();  // false if it ended instead

  enum class Outcome { kPassed, kFailed, kSkipped, kKilled };
  Outcome Wait();
  Outcome Kill();  // with SIGKILL

  void Stop();  // with SIGSTOP; it returns once all the child's threads have stopped
  void Continue() const;
  void ForbidNewDescriptors() const;

 private:
  pid_t pid_;
};

// Runs `body` in a child, and makes the test fail or skip if that does.
void RunInChild(const std::function<void()>& body);

// For a child: mounts a file system that only this process sees. False if that is not permitted.
bool MountPrivately(const std::string& type, const std::filesystem::path& at,
                    const std::string& options);

// For a child: sets RLIMIT_AS so that the process can map only this much more than it has now.
void LimitAddressSpace(uint64_t more_bytes);

// For a child: makes a system call fail with `error` from now on, as a container's profile would.
void ForbidSystemCall(long number, int error);

}  // namespace datacache::test
