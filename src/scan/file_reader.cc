#include "scan/file_reader.h"

#include <absl/cleanup/cleanup.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "base/return_if_error.h"
#include "base/text.h"
#include "scan/block_reads.h"
#include "scan/source_calls.h"

namespace datacache::internal {
namespace {

using Requests = absl::InlinedVector<ReadRequest, 32>;

constexpr size_t kMaxPooledParts = 4096;

Status NoSource() { return InvalidArgument("the file was opened with a null Source"); }

}  // namespace

// A range of blocks that several tasks work through, one source request at a time.
struct FileReader::PrefetchPlan {
  std::shared_ptr<const StoredFile> file;
  BlockQueue queue = BlockQueue::kNormal;
  uint64_t blocks_per_request = 0;
  uint64_t end_id = 0;
  std::atomic<uint64_t> next_id = 0;
};

FileReader::FileReader(std::shared_ptr<ScanCore> core, FileId id, std::shared_ptr<Source> source,
                       ReadOptions options)
    : core_(std::move(core)),
      id_(std::move(id)),
      options_(std::move(options)),
      cacheable_(core_->blocks->CheckCacheable(id_, labels()).ok()),
      source_(std::move(source)),
      account_(std::make_shared<FileAccount>(core_->counters, options_.query)),
      speed_(core_->source_speeds.Of(id_.name)),
      prefetches_(source_.get()),
      reads_{id_, options_.table, options_.partition},
      passes_(CeilDiv(id_.size_bytes, core_->blocks->block_bytes())),
      read_ahead_(core_->blocks->block_bytes(), core_->settings.max_read_ahead_bytes()) {
  if (!cacheable_) ++core_->uncacheable_file_count;
  if (!cacheable_ || !core_->IsUsable()) return;
  stored_ = core_->blocks->OpenFile(id_, labels());
  core_->read_reporter.Add(reads_);
}

void FileReader::Close() {
  prefetches_.Close();
  source_.reset();
  if (stored_) core_->read_reporter.Remove(reads_);
}

FileReader::Mode FileReader::ModeOf(const ReadOverrides& overrides) const {
  return {overrides.kind.value_or(options_.kind),
          overrides.fill.value_or(options_.fill.value_or(core_->settings.default_fill()))};
}

FileLabels FileReader::labels() const {
  return {options_.table, options_.partition, StoredTtl(options_.ttl)};
}

// Under mutex_. Reads in flight keep the handle that they began with, so what they fetch is not
// stored if it was invalidated.
const std::shared_ptr<const StoredFile>& FileReader::CurrentFile() {
  if (stored_->IsCurrent()) return stored_;
  FileLabels again = labels();
  again.only_if_unset = true;
  stored_ = core_->blocks->OpenFile(id_, again);
  return stored_;
}

Status FileReader::Read(std::span<const ReadRequest> requests, const ReadOverrides& overrides,
                        bool may_read_ahead) {
  if (!source_) return NoSource();
  RETURN_IF_ERROR(account_->context().Check());
  ReadCounters counters;
  const absl::Cleanup count = [&] { account_->Add(counters); };

  const Mode mode = ModeOf(overrides);
  Status status;
  if (!cacheable_ || !core_->IsUsable()) {
    status = ReadSource(requests, counters);
  } else if (mode.kind == DataKind::kIndex && core_->settings.cache_index_pages()) {
    status = ReadIndex(requests, mode, counters);
  } else {
    status = ReadBlocks(requests, mode, may_read_ahead, counters);
  }
  RETURN_IF_ERROR(status);
  for (const ReadRequest& request : requests) counters.read_bytes += request.out.size();
  if (counters.read_bytes == 0) return status;
  if (counters.cache_read_bytes == counters.read_bytes)
    core_->cache_read_latency.Add(counters.cache_read_time);
  reads_.bytes += counters.read_bytes;
  ++reads_.count;
  return status;
}

Status FileReader::ReadIndex(std::span<const ReadRequest> requests, Mode mode,
                             ReadCounters& counters) {
  IndexPages& pages = core_->index_pages;
  const PageStore::Ticket ticket = pages.TakeTicket();
  Requests missed;
  for (const ReadRequest& request : requests) {
    if (request.out.empty()) continue;
    const ScopedTimer timer(counters.cache_read_time);
    if (pages.Read(id_, request)) {
      counters.cache_read_bytes += request.out.size();
      ++counters.cache_read_count;
    } else {
      missed.push_back(request);
    }
  }
  if (missed.empty()) return {};
  Status status = ReadBlocks(missed, mode, false, counters);
  if (status.ok() && mode.fill != Fill::kNone) {
    for (const ReadRequest& request : missed) pages.Store(id_, request, ticket);
  }
  return status;
}

Status FileReader::ReadBlocks(std::span<const ReadRequest> requests, Mode mode, bool may_read_ahead,
                              ReadCounters& counters) {
  if (core_->blocks->disk_count() == 0) return ReadSource(requests, counters);
  const uint32_t block_bytes = core_->blocks->block_bytes();
  const auto part_list = core_->part_lists.Take();
  std::vector<PartRead>& parts = *part_list;
  const absl::Cleanup empty_it = [&] {
    parts.clear();
    if (parts.capacity() > kMaxPooledParts) parts.shrink_to_fit();
  };
  std::shared_ptr<const StoredFile> file;
  ByteRange ahead;
  {
    const MutexLock lock(mutex_);
    file = CurrentFile();
    for (const ReadRequest& request : requests) {
      ForEachPart(request.offset, request.out, block_bytes,
                  [&](uint32_t block_id, uint32_t begin, std::span<std::byte> out) {
                    const Use use =
                        passes_.Classify(block_id, begin, static_cast<uint32_t>(out.size()));
                    parts.push_back({file.get(), block_id, begin, out, use, QueueOf(mode.kind)});
                  });
    }
    if (may_read_ahead) ahead = read_ahead_.OnRead(requests[0].offset, requests[0].out.size());
  }
  if (mode.fill != Fill::kNone)
    static_cast<void>(StartPrefetch(file, ahead, mode.kind));  // only a bet
  return ReadParts({{*core_, *source_, &speed_, account_->context(), counters},
                    file,
                    id_,
                    account_,
                    mode.fill,
                    QueueOf(mode.kind),
                    labels()},
                   parts);
}

Status FileReader::ReadSource(std::span<const ReadRequest> requests, ReadCounters& counters) {
  Requests wanted;
  std::copy_if(requests.begin(), requests.end(), std::back_inserter(wanted),
               [](const ReadRequest& request) { return !request.out.empty(); });
  Status status = CallSource({*core_, *source_, nullptr, account_->context(), counters}, wanted);
  RETURN_IF_ERROR(status);
  counters.skipped_fill_count += wanted.size();
  uint64_t& uncached_bytes = cacheable_ ? counters.no_room_bytes : counters.uncacheable_bytes;
  for (const ReadRequest& request : wanted) uncached_bytes += request.out.size();
  return status;
}

Status FileReader::Prefetch(ByteRange range, const ReadOverrides& overrides) {
  if (!source_) return NoSource();
  RETURN_IF_ERROR(account_->context().Check());
  const Mode mode = ModeOf(overrides);
  if (!cacheable_ || !core_->IsUsable() || mode.fill == Fill::kNone) return {};
  MutexLock lock(mutex_);
  const std::shared_ptr<const StoredFile> file = CurrentFile();
  lock.unlock();
  return StartPrefetch(file, range, mode.kind);
}

Status FileReader::StartPrefetch(const std::shared_ptr<const StoredFile>& file, ByteRange range,
                                 DataKind kind) {
  range.end = std::min(range.end, id_.size_bytes);
  if (range.begin >= range.end) return {};
  BlockStore& store = *core_->blocks;
  auto first_id = static_cast<uint32_t>(range.begin / store.block_bytes());
  const auto end_id = static_cast<uint32_t>(CeilDiv(range.end, store.block_bytes()));
  // A warm reader's read-ahead ends here, without a task.
  const uint64_t look_until = std::min<uint64_t>(end_id, uint64_t{first_id} + kBlocksPerStep);
  while (first_id < look_until && store.Contains(*file, first_id)) ++first_id;
  if (first_id == end_id || !store.DiskFor(*file, first_id)) return {};

  const auto plan = std::make_shared<PrefetchPlan>();
  plan->file = file;
  plan->queue = QueueOf(kind);
  plan->blocks_per_request = MaxRequestBytes(*core_) / store.block_bytes();
  plan->end_id = end_id;
  plan->next_id = first_id;
  // Half the threads at most, so that one large prefetch leaves room for other files.
  const uint64_t task_count = std::min(CeilDiv(end_id - first_id, plan->blocks_per_request),
                                       CeilDiv(core_->settings.prefetch_threads(), 2));
  for (uint64_t i = 0; i < task_count; ++i) {
    if (QueuePrefetch(plan)) continue;
    if (i == 0) return {StatusCode::kBusy, "too many prefetches are waiting"};
    break;
  }
  return {};
}

// A task fetches one request and then goes to the back of the queue, so that prefetches take turns.
bool FileReader::QueuePrefetch(const std::shared_ptr<PrefetchPlan>& plan) {
  std::function<void()> task = [self = shared_from_this(), plan] {
    Status status(StatusCode::kIoError, "the Source threw an exception during a prefetch");
    const absl::Cleanup end = [&] { self->prefetches_.OnTaskEnded(std::move(status)); };
    Status step;
    do {
      step = self->RunPrefetchStep(*plan);
    } while (step.ok() && plan->next_id < plan->end_id && !self->QueuePrefetch(plan));
    status = std::move(step);
  };
  prefetches_.OnTaskQueued();
  if (core_->prefetch_threads.Submit(std::move(task))) return true;
  prefetches_.OnTaskEnded({});
  return false;
}

// Blocks are claimed only now, so that no reader ever waits for a task that has not started. They
// are stored by this thread, so that a prefetch goes at the disk's pace instead of overflowing the
// queue.
Status FileReader::RunPrefetchStep(PrefetchPlan& plan) {
  std::stop_source stop;
  const QueryState::Stopper stopper{stop};
  const std::stop_callback on_file_closed(prefetches_.stop_token(), stopper);
  const std::stop_callback on_cache_closed(core_->closing.get_token(), stopper);
  const std::stop_callback on_query_ended(account_->context().stop, stopper);
  const CallContext context{stop.get_token(), account_->context().deadline};

  const uint64_t first_id = plan.next_id.fetch_add(plan.blocks_per_request);
  if (first_id >= plan.end_id) return {};
  RETURN_IF_ERROR(context.Check());
  ReadCounters counters;
  const absl::Cleanup count = [&] { account_->Add(counters); };
  const ReadSetting setting{{*core_, prefetches_, &speed_, context, counters},
                            plan.file,
                            id_,
                            account_,
                            Fill::kSync,
                            plan.queue,
                            labels()};
  const uint64_t end_id = std::min(first_id + plan.blocks_per_request, plan.end_id);
  return LoadBlocks(setting, static_cast<uint32_t>(first_id), static_cast<uint32_t>(end_id));
}

Status FileReader::AwaitPrefetches() {
  return InForkedChild() ? Status() : prefetches_.Await(account_->context());
}

}  // namespace datacache::internal
