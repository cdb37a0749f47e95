#include "adapters/duckdb/reads/query_files.h"

#include <algorithm>

namespace datacache::internal {
namespace {

constexpr size_t kMaxFilesPerQuery = 65536;  // any more are resolved at each open
constexpr size_t kMaxReservationsAtOnce = 16;
constexpr size_t kMaxFootersAhead = 16;

}  // namespace

void QueryFiles::AddListed(const std::vector<duckdb::OpenFileInfo>& files) {
  const MutexLock lock(mutex_);
  for (const duckdb::OpenFileInfo& file : files) {
    if (entries_.size() >= kMaxFilesPerQuery) return;
    Entry& entry = entries_[file.path];
    if (entry.position != SIZE_MAX) continue;
    entry.position = listed_.size();
    listed_.push_back(file);
  }
}

QueryFiles::FilePtr QueryFiles::FindOrReserve(const duckdb::OpenFileInfo& file,
                                              std::vector<Reservation>& reservations) {
  MutexLock lock(mutex_);
  if (entries_.size() >= kMaxFilesPerQuery && !entries_.contains(file.path)) return nullptr;
  Entry& own = entries_[file.path];
  if (const std::shared_future<FilePtr> resolved = own.file; resolved.valid()) {
    lock.unlock();
    return resolved.get();
  }
  own.file = reservations.emplace_back(file).promise_->get_future();
  if (!origin_is_slow_ || own.position == SIZE_MAX) return nullptr;
  const size_t end = std::min(listed_.size(), own.position + kMaxReservationsAtOnce);
  for (size_t i = own.position + 1; i < end; ++i) {
    Entry& next = entries_.at(listed_[i].path);
    if (!next.file.valid())
      next.file = reservations.emplace_back(listed_[i]).promise_->get_future();
  }
  return nullptr;
}

void QueryFiles::SetOriginIsSlow(bool is_slow) {
  const MutexLock lock(mutex_);
  origin_is_slow_ = is_slow;
}

std::vector<duckdb::OpenFileInfo> QueryFiles::OnOpened(const std::string& path, bool is_cold) {
  const MutexLock lock(mutex_);
  const auto found = entries_.find(path);
  if (found == entries_.end() || found->second.position == SIZE_MAX) return {};
  Entry& own = found->second;
  if (std::exchange(own.was_opened, true) || own.was_prefetched || !is_cold) return {};
  std::vector<duckdb::OpenFileInfo> next;
  for (size_t step = 1; step <= std::min(kMaxFootersAhead, own.position); ++step) {
    if (own.position + step >= listed_.size() ||
        !entries_.at(listed_[own.position - step].path).was_opened) {
      break;
    }
    Entry& entry = entries_.at(listed_[own.position + step].path);
    if (!entry.was_opened && !std::exchange(entry.was_prefetched, true))
      next.push_back(listed_[own.position + step]);
  }
  return next;
}

void QueryFiles::Forget(const std::string& path) {
  const MutexLock lock(mutex_);
  if (const auto found = entries_.find(path); found != entries_.end()) found->second.file = {};
}

}  // namespace datacache::internal
