#include "warmup/warm_up_run.h"

#include <algorithm>
#include <condition_variable>

#include "base/text.h"
#include "base/threads.h"
#include "scan/block_loader.h"

namespace datacache::internal {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kMaxBatchBytes = 16 * kMiB;

// So that a cache which is never without queries is still warmed, slowly.
constexpr auto kLongestYield = 1s;

void SleepUntil(SteadyTime time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_until(lock, stop, time, [] { return false; });
}

template <typename Work>
Status WithoutException(const Work& work) {
  try {
    return work();
  } catch (const std::exception& error) {
    return {StatusCode::kIoError, Concat("an exception was thrown: ", error.what())};
  } catch (...) {
    return {StatusCode::kIoError, "an exception was thrown"};
  }
}

}  // namespace

WarmUpRun::WarmUpRun(ScanCore& core, const WarmUpRequest& request, std::stop_token stop,
                     const Guarded<WarmUpStatus>& status)
    : core_(core),
      store_(*core.blocks),
      request_(request),
      context_{std::move(stop)},
      status_(status),
      room_bytes_(store_.data_capacity_bytes()),
      pacer_(request.max_bytes_per_second.value_or(UINT64_MAX)) {}

void WarmUpRun::Run() {
  if (Status listed = WithoutException([this] { return ListTargets(); }); !listed.ok())
    return Fail(std::move(listed));
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t i = next++; i < targets_.size() && context_.Check().ok(); i = next++)
      WorkOn(targets_[i]);
  };
  {
    ThreadPool helpers("datacache-warm", request_.parallel_file_count,
                       request_.parallel_file_count);
    for (size_t i = 1; i < std::min<size_t>(request_.parallel_file_count, targets_.size()); ++i)
      helpers.Submit(work);
    work();
  }
  if (context_.Check().ok()) Recount();
}

Status WarmUpRun::ListTargets() {
  Result<std::vector<FileSelection>> files =
      request_.files.empty() ? request_.origin->List(request_.table, request_.partition, context_)
                             : request_.files;
  if (!files.ok()) return files.status();
  targets_.reserve(files->size());
  for (FileSelection& selection : *files) Plan(targets_.emplace_back(Target{std::move(selection)}));
  status_.Lock()->file_count = targets_.size();
  return {};
}

// Again if the file turns out to be another version.
void WarmUpRun::Plan(Target& target) {
  const FileSelection& selection = target.selection;
  const uint64_t size = IsCacheable(target) ? selection.file.size_bytes : 0;
  const uint64_t block_bytes = store_.block_bytes();
  std::vector<Extent> blocks;
  for (const FileRange& range :
       selection.ranges.empty() ? std::vector{FileRange{0, size}} : selection.ranges) {
    const uint64_t length = std::min(range.length_bytes, SaturatingSub(size, range.offset));
    if (length == 0) continue;
    const uint64_t first = range.offset / block_bytes;
    blocks.push_back({static_cast<uint32_t>(first),
                      static_cast<uint32_t>(CeilDiv(range.offset + length, block_bytes) - first)});
  }
  target.blocks = MergeExtents(std::move(blocks));
  uint64_t wanted = 0;
  for (const Extent run : target.blocks)
    wanted += std::min(run.end() * block_bytes, size) - run.start * block_bytes;
  status_.Lock()->total_bytes += wanted - std::exchange(target.wanted_bytes, wanted);
}

void WarmUpRun::WorkOn(Target& target) {
  const Status status = WithoutException([&] { return Warm(target); });
  if (!context_.Check().ok()) return;
  // By its number, since a name that was listed may be a URL with a secret in it.
  if (!status.ok())
    Fail({status.code(), Concat("file ", &target - targets_.data() + 1, ": ", status.message())});
  Settle(target, &WarmUpStatus::failed_bytes, target.wanted_bytes - target.settled_bytes, false);
  ++status_.Lock()->done_file_count;
}

Status WarmUpRun::Warm(Target& target) {
  FileId& id = target.selection.file;
  const auto no_room = [this] {
    return Status(StatusCode::kNoSpace,
                  Concat("the cache has room for only ", room_bytes_, " bytes"));
  };
  const bool is_known = IsCacheable(target);
  if (is_known && target.wanted_bytes <= room_bytes_ && IsAllCached(target)) {
    claimed_bytes_ += target.wanted_bytes;
    Settle(target, &WarmUpStatus::skipped_bytes, target.wanted_bytes, true);
    return {};
  }
  if (is_known && claimed_bytes_ >= room_bytes_) return no_room();

  const Result<OpenedFile> opened = request_.origin->Open(id, context_);
  if (!opened.ok()) return opened.status();
  if (!opened->source) return InvalidArgument("the origin gave a null Source");
  if (is_known && !target.selection.ranges.empty() && !SameVersion(opened->id, id)) {
    Settle(target, &WarmUpStatus::skipped_bytes, target.wanted_bytes, false);
    target.blocks.clear();
    return {};
  }
  id = opened->id;
  Plan(target);
  if (Status cacheable = store_.CheckCacheable(id, LabelsOf(target)); !cacheable.ok())
    return cacheable;

  // The files come most wanted first, so it stops rather than evict what it has stored.
  const uint64_t max_batch_bytes =
      std::min(kMaxBatchBytes, request_.max_bytes_per_second.value_or(UINT64_MAX) / 4);
  const std::shared_ptr<const StoredFile> file = store_.OpenFile(id, LabelsOf(target));
  std::vector<uint32_t> batch;
  for (const Extent run : target.blocks) {
    for (uint32_t block_id = run.start; block_id < run.end(); ++block_id) {
      const uint64_t bytes = BytesOf(target, {&block_id, 1});
      const bool fits = (claimed_bytes_ += bytes) <= room_bytes_;
      if (fits && store_.Contains(*file, block_id)) {
        Settle(target, &WarmUpStatus::skipped_bytes, bytes, true);
      } else if (fits) {
        batch.push_back(block_id);
      }
      if (fits && (batch.size() + 1) * store_.block_bytes() <= max_batch_bytes) continue;
      if (Status loaded = LoadBatch(target, file, *opened->source, batch); !loaded.ok())
        return loaded;
      if (!fits) return no_room();
      batch.clear();
    }
  }
  return LoadBatch(target, file, *opened->source, batch);
}

Status WarmUpRun::LoadBatch(Target& target, const std::shared_ptr<const StoredFile>& file,
                            Source& source, std::span<const uint32_t> block_ids) {
  if (block_ids.empty()) return {};
  if (Status waited = AwaitTurn(BytesOf(target, block_ids)); !waited.ok()) return waited;
  const auto account = std::make_shared<FileAccount>(core_.counters, nullptr);
  ReadCounters counters;
  const ReadSetting setting{{core_, source, nullptr, context_, counters, /*is_for_query=*/false},
                            file,
                            target.selection.file,
                            account,
                            Fill::kSync,
                            QueueOf(request_.kind)};
  uint64_t others_bytes = 0;
  BlockLoader loader(setting, /*use_count=*/0);
  for (const uint32_t block_id : block_ids) {
    const auto what = loader.Claim(block_id, true).what;
    if (what == BlockLoader::Found::kOthers || what == BlockLoader::Found::kOnDisk)
      others_bytes += BytesOf(target, {&block_id, 1});
  }
  Status fetched =
      WithoutException([&] { return loader.Fetch([](uint32_t, std::span<const std::byte>) {}); });
  account->Add(counters);
  const uint64_t stored_bytes = account->Get().cache_write_bytes;
  Settle(target, &WarmUpStatus::skipped_bytes, others_bytes, false);
  Settle(target, &WarmUpStatus::stored_bytes, stored_bytes, true);
  if (!fetched.ok() || stored_bytes + others_bytes == BytesOf(target, block_ids)) return fetched;
  return {StatusCode::kNoSpace,
          "the blocks were not stored: the disks are full or failing, or the file was invalidated"};
}

// Keeps to the rate, and lets the fetches of queries go first.
Status WarmUpRun::AwaitTurn(uint64_t bytes) {
  const auto now = [] { return std::chrono::steady_clock::now(); };
  const SteadyTime start = pacer_.Lock()->Reserve(bytes, now());
  SleepUntil(start, context_.stop);
  for (const SteadyTime limit = now() + kLongestYield;
       core_.query_fetch_count > 0 && now() < limit && context_.Check().ok();) {
    SleepUntil(now() + 5ms, context_.stop);
  }
  return context_.Check();
}

// Other queues, or protected blocks, may have left it less room than the disks have.
void WarmUpRun::Recount() {
  uint64_t lost_bytes = 0;
  for (const Target& target : targets_) {
    if (target.cached_bytes == 0) continue;
    const std::shared_ptr<const StoredFile> file = store_.OpenFile(target.selection.file, {});
    uint64_t cached_bytes = 0;
    target.ForEachBlock([&](uint32_t block_id) {
      cached_bytes += store_.Contains(*file, block_id) ? BytesOf(target, {&block_id, 1}) : 0;
    });
    lost_bytes += SaturatingSub(target.cached_bytes, cached_bytes);
  }
  if (lost_bytes == 0) return;
  Fail({StatusCode::kNoSpace,
        Concat(lost_bytes, " bytes were evicted again before the warm-up ended")});
  const auto status = status_.Lock();
  const uint64_t of_stored = std::min(lost_bytes, status->stored_bytes);
  status->stored_bytes -= of_stored;
  status->skipped_bytes -= lost_bytes - of_stored;
  status->failed_bytes += lost_bytes;
}

FileLabels WarmUpRun::LabelsOf(const Target& target) const {
  const FileSelection& own = target.selection;
  return own.table.empty() ? FileLabels{request_.table, request_.partition, StoredTtl(request_.ttl)}
                           : FileLabels{own.table, own.partition, StoredTtl(request_.ttl)};
}

bool WarmUpRun::IsCacheable(const Target& target) const {
  return store_.CheckCacheable(target.selection.file, LabelsOf(target)).ok();
}

bool WarmUpRun::IsAllCached(const Target& target) const {
  const std::shared_ptr<const StoredFile> file =
      store_.OpenFile(target.selection.file, LabelsOf(target));
  bool is_cached = true;
  target.ForEachBlock(
      [&](uint32_t block_id) { is_cached = is_cached && store_.Contains(*file, block_id); });
  return is_cached;
}

uint64_t WarmUpRun::BytesOf(const Target& target, std::span<const uint32_t> block_ids) const {
  uint64_t bytes = 0;
  for (const uint32_t id : block_ids)
    bytes += BlockLength(target.selection.file.size_bytes, store_.block_bytes(), id);
  return bytes;
}

void WarmUpRun::Settle(Target& target, uint64_t WarmUpStatus::* outcome, uint64_t bytes,
                       bool is_cached) {
  target.settled_bytes += bytes;
  target.cached_bytes += is_cached ? bytes : 0;
  (*status_.Lock()).*outcome += bytes;
}

void WarmUpRun::Fail(Status error) {
  const auto status = status_.Lock();
  if (status->error.ok()) status->error = std::move(error);
}

}  // namespace datacache::internal
