#pragma once

#include <pthread.h>

#include <chrono>
#include <csignal>
#include <ctime>

namespace datacache::cli {

// Makes SIGINT and SIGTERM something to ask for, so that a command can close its cache first. Make
// it before any thread.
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
