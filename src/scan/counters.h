#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <stop_token>

#include "base/sync/shared_counters.h"
#include "datacache/query_context.h"
#include "scan/fill_allowance.h"

namespace datacache::internal {

class QueryState {
 public:
  QueryState(const CallContext& limits, std::optional<uint64_t> max_fill_bytes)
      : context_{stop_.get_token(), limits.deadline},
        follow_host_(limits.stop, Stopper{stop_}),
        fills_(max_fill_bytes) {}

  void Cancel() { stop_.request_stop(); }
  const CallContext& context() const { return context_; }
  SharedCounters<ReadCounters>& counters() { return counters_; }
  FillAllowance& fills() { return fills_; }

  struct Stopper {
    void operator()() const { source.request_stop(); }
    std::stop_source& source;
  };

 private:
  std::stop_source stop_;
  const CallContext context_;
  const std::stop_callback<Stopper> follow_host_;
  SharedCounters<ReadCounters> counters_;
  FillAllowance fills_;
};

// Where the work for one open file is counted: with the file, its query and the whole cache. A fill
// keeps it after the file is closed.
class FileAccount {
 public:
  FileAccount(SharedCounters<ReadCounters>& total, std::shared_ptr<QueryContext> query);

  void Add(const ReadCounters& delta);
  ReadCounters Get() const { return own_.Get(); }

  // Against the limits of its query, if it has one.
  bool ReserveFill(FillShare share, std::optional<uint64_t> disk_limit_bytes) {
    return query_state_ == nullptr || query_state_->fills().Reserve(share, disk_limit_bytes);
  }
  void ReturnFill(FillShare share) {
    if (query_state_ != nullptr) query_state_->fills().Return(share);
  }

  const CallContext& context() const {
    return query_state_ != nullptr ? query_state_->context() : no_limits_;
  }

 private:
  SharedCounters<ReadCounters> own_;
  SharedCounters<ReadCounters>& total_;
  const std::shared_ptr<QueryContext> query_;
  QueryState* const query_state_;
  const CallContext no_limits_;
};

// Adds the time until it is destroyed to a counter.
class ScopedTimer {
 public:
  explicit ScopedTimer(std::chrono::nanoseconds& total) : total_(total) {}
  ~ScopedTimer() { total_ += std::chrono::steady_clock::now() - start_; }

 private:
  std::chrono::nanoseconds& total_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace datacache::internal
