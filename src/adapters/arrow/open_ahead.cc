#include "adapters/arrow/open_ahead.h"

#include <algorithm>
#include <future>
#include <mutex>

#include "adapters/arrow/arrow_errors.h"
#include "adapters/arrow/scan_streak.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxListings = 8;
constexpr size_t kMaxListedFiles = 100'000;
constexpr std::chrono::seconds kCheckLifetime{1};

}  // namespace

// Whoever comes first runs it: one of our threads, or the open that needs it.
struct OpenAhead::Check {
  explicit Check(arrow::fs::FileInfo file) : info(std::move(file)) {}

  // An error, or a file that is changing, is worth asking about again unless the open has waited.
  bool CanServe(std::chrono::steady_clock::time_point opened_at) const {
    if (!opening.ok()) return ended_at >= opened_at;
    return began_at + (opening->version().has_settled ? kCheckLifetime : std::chrono::seconds(0)) >=
           opened_at;
  }

  // A scan that has caught up would otherwise fetch the footer, and leave the rest of a small file
  // to a second request. The wait is as short as the check was, in case the load is held up.
  void AwaitWholeFile() {
    if (to_load.offset == 0 && to_load.length_bytes > 0)
      loaded.get_future().wait_for(ended_at - began_at);
  }

  const arrow::fs::FileInfo info;
  std::once_flag once;
  std::chrono::steady_clock::time_point began_at;
  std::chrono::steady_clock::time_point ended_at;
  uint64_t change_count = 0;
  arrow::Result<ArrowOpening> opening;
  FileRange to_load;
  std::promise<void> loaded;
};

struct OpenAhead::Listing {
  arrow::fs::FileInfoVector files;
  ScanStreak streak{0};
  bool is_warm = false;  // the last open needed no request, and so the next ones will not
  std::map<size_t, std::shared_ptr<Check>> checks;
};

OpenAhead::~OpenAhead() {
  if (threads_) static_cast<void>(threads_->Shutdown(/*wait=*/false));  // drops the waiting tasks
}

void OpenAhead::OnListing(const arrow::fs::FileInfoVector& infos) {
  auto listing = std::make_shared<Listing>();
  for (const arrow::fs::FileInfo& info : infos) {
    if (info.IsFile() && listing->files.size() < kMaxListedFiles) listing->files.push_back(info);
  }
  if (listing->files.size() < 2) return;
  std::ranges::sort(listing->files, arrow::fs::FileInfo::ByPath());
  listing->streak = ScanStreak(listing->files.size());
  const MutexLock lock(mutex_);
  listings_.push_front(std::move(listing));
  if (listings_.size() > kMaxListings) listings_.pop_back();
}

arrow::Result<ArrowOpening> OpenAhead::Open(const arrow::fs::FileInfo& info) {
  const auto opened_at = std::chrono::steady_clock::now();
  std::shared_ptr<Listing> listing;
  std::shared_ptr<Check> check;
  {
    const MutexLock lock(mutex_);
    size_t index = 0;
    listing = ListingOf(info, index);
    if (listing) {
      if (auto taken = listing->checks.extract(index)) check = std::move(taken.mapped());
      Advance(*listing, index);
    }
  }
  if (check) Run(*check);
  if (!check || check->change_count != origin_->change_count() || !check->CanServe(opened_at)) {
    check = std::make_shared<Check>(info);
    Run(*check);
  } else {
    check->AwaitWholeFile();
  }
  if (listing && check->opening.ok()) {
    const bool is_warm = !check->opening->has_asked() && check->to_load.length_bytes == 0;
    const MutexLock lock(mutex_);
    listing->is_warm = is_warm;
  }
  return check->opening;
}

std::shared_ptr<OpenAhead::Listing> OpenAhead::ListingOf(const arrow::fs::FileInfo& info,
                                                         size_t& index) const {
  for (const std::shared_ptr<Listing>& listing : listings_) {
    const auto found =
        std::ranges::lower_bound(listing->files, info, arrow::fs::FileInfo::ByPath());
    index = static_cast<size_t>(found - listing->files.begin());
    if (found != listing->files.end() && found->Equals(info)) return listing;
  }
  return nullptr;
}

void OpenAhead::Advance(Listing& listing, size_t index) {
  const ScanStreak::Step step = listing.streak.OnOpen(index);
  std::erase_if(listing.checks, [&](const auto& entry) {
    return step.is_new_scan || entry.first + ScanStreak::kMaxDisorder < index;
  });
  if (listing.is_warm || step.begin == step.end) return;
  if (!threads_)
    threads_ = arrow::internal::ThreadPool::Make(ScanStreak::kMaxAhead).ValueOr(nullptr);
  for (size_t next = step.begin; threads_ && next < step.end; ++next) {
    const auto check = std::make_shared<Check>(listing.files[next]);
    listing.checks[next] = check;
    // A task is dropped if its scan has passed the file.
    static_cast<void>(threads_->Spawn([this, wanted = std::weak_ptr(check)] {
      const std::shared_ptr<Check> task = wanted.lock();
      if (!task) return;
      Run(*task);
      static_cast<void>(CatchForArrow([&] {
        if (task->to_load.length_bytes > 0) task->opening->Load(task->to_load);
        return arrow::Status();
      }));
      task->loaded.set_value();
    }));
  }
}

void OpenAhead::Run(Check& check) const {
  std::call_once(check.once, [&] {
    check.began_at = std::chrono::steady_clock::now();
    check.change_count = origin_->change_count();
    check.opening = CatchForArrow([&]() -> arrow::Result<ArrowOpening> {
      ArrowOpening opening(origin_, check.info);
      ARROW_RETURN_NOT_OK(opening.Resolve());
      check.to_load = opening.RangeToLoad();
      return opening;
    });
    check.ended_at = std::chrono::steady_clock::now();
  });
}

}  // namespace datacache::internal
