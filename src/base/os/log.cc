#include "base/os/log.h"

#include "base/text.h"

namespace datacache::internal {

constexpr size_t kMaxWaitingLines = 256;

void Log::Post(LogLevel level, std::string_view line) {
  if (!logger_) return;
  std::string printable = EscapeControls(line);
  const MutexLock lock(mutex_);
  if (closed_ || lines_.size() >= kMaxWaitingLines) return;
  lines_.emplace_back(level, std::move(printable));
  has_lines_ = true;
}

void Log::Deliver() {
  if (!has_lines_) return;
  decltype(lines_) lines;
  {
    const MutexLock lock(mutex_);
    lines.swap(lines_);
    has_lines_ = false;
    ++delivering_;
  }
  for (const auto& [level, line] : lines) {
    try {
      logger_(level, line);
    } catch (...) {
      ++exception_count_;
    }
  }
  --delivering_;
  delivering_.notify_all();
}

void Log::Close() {
  {
    const MutexLock lock(mutex_);
    closed_ = true;
  }
  Deliver();
  for (int count = delivering_; count != 0; count = delivering_) delivering_.wait(count);
}

}  // namespace datacache::internal
