#pragma once

#include <atomic>
#include <cstdint>

namespace datacache::internal {

// Lets calls use something until its owner closes the gate, and lets the owner wait for those that
// are inside. The gate itself must outlive them all. Thread-safe.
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

}  // namespace datacache::internal
