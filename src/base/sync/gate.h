#pragma once

#include <atomic>
#include <cstdint>

#include "base/sync/striped.h"

namespace datacache::internal {

// Protects an object from being closed while calls are using it. Each call holds a Pass, and goes
// on only if the Pass is true. The owner closes the gate, which refuses new passes and waits for
// the calls inside. The gate must outlive every Pass. Thread-safe, and takes no lock.
class Gate {
 public:
  class Pass {
   public:
    explicit Pass(Gate& gate) : gate_(gate), admitted_((gate.state_.fetch_add(1) & kClosed) == 0) {}
    ~Pass() {
      if (gate_.state_.fetch_sub(1) == kClosed + 1) gate_.state_.notify_all();
    }
    Pass(const Pass&) = delete;
    Pass& operator=(const Pass&) = delete;

    explicit operator bool() const { return admitted_; }

   private:
    Gate& gate_;
    bool admitted_;
  };

  void CloseAndWait() {
    for (uint32_t state = state_ |= kClosed; state != kClosed; state = state_) state_.wait(state);
  }

  void Reopen() { state_ &= ~kClosed; }

 private:
  static constexpr uint32_t kClosed = uint32_t{1} << 31;
  std::atomic<uint32_t> state_ = 0;  // kClosed, plus the number of passes
};

// A gate that every hit passes. Each thread takes its passes from a Gate of its own stripe.
class StripedGate {
 public:
  Gate::Pass Enter() const { return Gate::Pass(gates_.Own()); }

  void CloseAndWait() {
    for (size_t i = 0; i < gates_.size(); ++i) gates_[i].CloseAndWait();
  }
  void Reopen() {
    for (size_t i = 0; i < gates_.size(); ++i) gates_[i].Reopen();
  }

 private:
  Striped<Gate> gates_;
};

}  // namespace datacache::internal
