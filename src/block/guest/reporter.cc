#include "block/guest/reporter.h"

#include <new>
#include <utility>

namespace datacache::internal {

// With so many files queued a report is due, and beyond the second limit further files are left
// out.
constexpr size_t kFilesPerReport = 256;
constexpr size_t kMaxQueuedFiles = 8192;

void Reporter::OnHit(const BlockSlice& slice) noexcept {
  const std::shared_ptr<GuestFile>& file = slice.file->remote;
  try {
    if (slice.use == Use::kNew && file && file->AddHit({slice.block_id, slice.queue})) Queue(file);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the hit is not reported
  }
}

void Reporter::OnLabelled(const std::shared_ptr<GuestFile>& file) {
  if (file->MarkForReport()) Queue(file);
}

void Reporter::Queue(const std::shared_ptr<GuestFile>& file) {
  size_t count = 0;
  {
    const MutexLock lock(mutex_);
    count = files_.size();
    if (count < kMaxQueuedFiles) files_.push_back(file);
  }
  if (count == kFilesPerReport) wake_();
  if (count == kMaxQueuedFiles) file->TakeReport();
}

// Another process may be waiting for a claim, so these are sent at once.
void Reporter::AddNumber(std::vector<uint64_t> Report::* list, uint64_t number) noexcept {
  try {
    const MutexLock lock(mutex_);
    (numbers_.*list).push_back(number);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): it ends with this process
  }
  wake_();
}

void Reporter::Send() {
  std::vector<std::shared_ptr<GuestFile>> files;
  const MutexLock sending(send_mutex_);
  Report report;
  {
    const MutexLock lock(mutex_);
    files.swap(files_);
    std::swap(report, numbers_);
  }
  for (const auto& file : files) report.files.push_back(file->TakeReport());
  bool is_empty = files.empty() && report.ended_claims.empty() && report.closed_drafts.empty();
  for (std::atomic<uint64_t>& bytes : read_bytes_)
    is_empty &= report.read_bytes.emplace_back(bytes.exchange(0)) == 0;
  if (is_empty || !role_.Ask(report).ok()) return;
  for (const auto& file : files) file->OnDescribed();
}

}  // namespace datacache::internal
