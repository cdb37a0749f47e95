#pragma once

#include <pthread.h>

#include <chrono>
#include <csignal>
#include <ctime>

namespace datacache::cli {

// Blocks SIGINT and SIGTERM and lets a command poll for them, so that it can close its cache before
// it exits. Construct it before any thread starts, because threads inherit the signal mask.
class StopSignals {
 public:
  StopSignals() {
    sigemptyset(&signals_);
    sigaddset(&signals_, SIGINT);
    sigaddset(&signals_, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  }

  bool HasOneCome(std::chrono::seconds within = {}) const {
    const timespec limit{within.count(), 0};
    return sigtimedwait(&signals_, nullptr, &limit) > 0;
  }

 private:
  sigset_t signals_{};
};

}  // namespace datacache::cli
