#include "support/child_process.h"

#include <gtest/gtest.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstddef>
#include <cstdio>
#include <fstream>
#include <stdexcept>

namespace datacache::test {

constexpr int kSkippedExitCode = 77;

ChildProcess::ChildProcess(const std::function<void()>& body) {
  std::fflush(nullptr);
  pid_ = fork();
  if (pid_ < 0) throw std::runtime_error("cannot fork");
  if (pid_ > 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  int code = 1;
  try {
    body();
    if (!testing::Test::HasFailure()) code = testing::Test::IsSkipped() ? kSkippedExitCode : 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "the child threw: %s\n", error.what());
  }
  std::fflush(nullptr);
  _exit(code);
}

void ChildProcess::Pause() {
  std::fflush(nullptr);
  if (testing::Test::HasFailure()) _exit(1);
  for (;;) kill(getpid(), SIGSTOP);
}

bool ChildProcess::AwaitPause() {
  siginfo_t info{};
  return waitid(P_PID, static_cast<id_t>(pid_), &info, WSTOPPED | WEXITED | WNOWAIT) == 0 &&
         info.si_code == CLD_STOPPED;
}

ChildProcess::Outcome ChildProcess::Wait() {
  int status = 0;
  if (pid_ <= 0 || waitpid(std::exchange(pid_, 0), &status, 0) < 0) return Outcome::kFailed;
  if (WIFSIGNALED(status)) return WTERMSIG(status) == SIGKILL ? Outcome::kKilled : Outcome::kFailed;
  if (WEXITSTATUS(status) == kSkippedExitCode) return Outcome::kSkipped;
  return WEXITSTATUS(status) == 0 ? Outcome::kPassed : Outcome::kFailed;
}

ChildProcess::Outcome ChildProcess::Kill() {
  if (pid_ > 0) kill(pid_, SIGKILL);
  return Wait();
}

void ChildProcess::Stop() {
  kill(pid_, SIGSTOP);
  AwaitPause();
}

void ChildProcess::Continue() const { kill(pid_, SIGCONT); }

void ChildProcess::ForbidNewDescriptors() const {
  const rlimit none{0, 0};
  ASSERT_EQ(prlimit(pid_, RLIMIT_NOFILE, &none, nullptr), 0);
}

void RunInChild(const std::function<void()>& body) {
  const ChildProcess::Outcome outcome = ChildProcess(body).Wait();
  if (outcome == ChildProcess::Outcome::kSkipped) GTEST_SKIP() << "the child process skipped";
  EXPECT_EQ(outcome, ChildProcess::Outcome::kPassed) << "the child process failed";
}

bool MountPrivately(const std::string& type, const std::filesystem::path& at,
                    const std::string& options) {
  if (unshare(CLONE_NEWNS) != 0) {
    const std::string user = std::to_string(geteuid());
    const std::string group = std::to_string(getegid());
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) return false;
    std::ofstream("/proc/self/setgroups") << "deny";
    std::ofstream("/proc/self/uid_map") << "0 " + user + " 1";
    std::ofstream("/proc/self/gid_map") << "0 " + group + " 1";
  }
  return mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
         mount("datacache-test", at.c_str(), type.c_str(), 0, options.c_str()) == 0;
}

void LimitAddressSpace(uint64_t more_bytes) {
  uint64_t page_count = 0;
  std::ifstream("/proc/self/statm") >> page_count;
  const rlimit limit{page_count * static_cast<uint64_t>(getpagesize()) + more_bytes, RLIM_INFINITY};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &limit), 0);
}

void ForbidSystemCall(long number, int error) {
  sock_filter rules[] = {
      {BPF_LD | BPF_W | BPF_ABS, 0, 0, offsetof(seccomp_data, nr)},
      {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, static_cast<uint32_t>(number)},
      {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ERRNO | static_cast<uint32_t>(error)},
      {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW},
  };
  const sock_fprog program{static_cast<unsigned short>(std::size(rules)), rules};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
    throw std::runtime_error("cannot install a seccomp filter");
  }
}

}  // namespace datacache::test
