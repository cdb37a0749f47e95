#include "block/disk/disk_monitor.h"

#include <bit>

#include "base/text.h"

namespace datacache::internal {

bool DiskMonitor::IsRetryDue() const {
  const MutexLock lock(mutex_);
  return health_.IsRetryDue(clock_.Now());
}

void DiskMonitor::Resume() {
  const MutexLock lock(mutex_);
  health_.Resume();
  state_ = health_.state();
}

uint64_t DiskMonitor::no_space_count() const {
  const MutexLock lock(mutex_);
  return no_space_count_;
}

void DiskMonitor::OnTransfer(Direction direction, uint64_t moved_bytes, int error) {
  const bool is_read = direction == Direction::kRead;
  (is_read ? read_bytes_ : written_bytes_).Add(moved_bytes);
  if (error == 0) {
    if (!troubled_ || moved_bytes == 0) return;
    const MutexLock lock(mutex_);
    health_.OnSuccess(direction);
    troubled_ = !health_.is_clean();
    if (!is_read && !troubled_ && std::exchange(reported_, false)) {
      Post(LogLevel::kInfo, "works again");
    }
    troubled_ = troubled_ || reported_;
    return;
  }
  const Status status = ErrnoStatus(error, is_read ? "cannot read" : "cannot write");
  if (status.code() == StatusCode::kNoSpace) {
    static_cast<void>(MarkFailed(status));
    return;
  }
  const MutexLock lock(mutex_);
  ++(is_read ? read_error_count_ : write_error_count_);
  health_.OnError(direction, clock_.Now());
  RecordError(status);
}

void DiskMonitor::OnCorruption(uint64_t count, std::string_view what) {
  const uint64_t before = corrupt_count_.fetch_add(count);
  // A wholly damaged disk gets a line each time the count doubles, not one for each block.
  if (std::bit_width(before) != std::bit_width(before + count)) {
    Post(LogLevel::kWarning, Concat("dropped ", what, " (", before + count, " so far)"));
  }
}

Status DiskMonitor::MarkFailed(Status error) {
  const MutexLock lock(mutex_);
  const bool is_full = error.code() == StatusCode::kNoSpace;
  no_space_count_ += is_full ? 1 : 0;
  health_.Suspend(is_full ? DiskState::kFull : DiskState::kFailed, clock_.Now());
  RecordError(error);
  return error;
}

Status DiskMonitor::Check(int error, std::string_view action) {
  if (error == 0) return {};
  return MarkFailed(ErrnoStatus(error, Concat("cannot ", action, " in ", disk_name_)));
}

void DiskMonitor::RecordError(const Status& error) {
  ++io_error_count_;
  troubled_ = true;
  last_error_ = error.message();
  state_ = health_.state();
  if (state_ != DiskState::kHealthy && !std::exchange(reported_, true)) {
    Post(LogLevel::kError, Concat(state_ == DiskState::kFull ? "takes no more fills for now: "
                                                             : "is set aside for now: ",
                                  last_error_));
  }
}

void DiskMonitor::Post(LogLevel level, std::string_view line) {
  log_.Post(level, Concat("disk ", disk_name_, ": ", line));
}

void DiskMonitor::AddStats(DiskStats& stats) const {
  stats.read_bytes = read_bytes_.Get();
  stats.written_bytes = written_bytes_.Get();
  stats.corrupt_count = corrupt_count_;
  stats.read_latency = read_latency_.Get();
  stats.write_latency = write_latency_.Get();
  const MutexLock lock(mutex_);
  stats.io_error_count = io_error_count_;
  stats.read_error_count = read_error_count_;
  stats.write_error_count = write_error_count_;
  stats.no_space_count = no_space_count_;
  stats.state = health_.state();
  stats.last_error = last_error_;
}

}  // namespace datacache::internal
