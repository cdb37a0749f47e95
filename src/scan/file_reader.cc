#include "scan/file_reader.h"

#include <absl/cleanup/cleanup.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <new>

#include "base/exceptions.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "scan/read_through.h"

namespace datacache::internal {
namespace {

// A list of slices that has grown larger gives its memory back before it returns to the pool.
constexpr size_t kMaxPooledSlices = 4096;

bool IsEmptyRequest(const ReadRequest& request) { return request.out.empty(); }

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
      cacheable_(core_->blocks().CheckCacheable(id_, labels()).ok()),
      is_reported_(UsesCache()),
      source_(std::move(source)),
      account_(std::make_shared<FileAccount>(core_->metrics(), options_.query)),
      speed_(core_->fetcher().SpeedOf(id_.name)),
      background_(source_.get()),
      reads_{id_, options_.table, options_.partition},
      passes_(CeilDiv(id_.size_bytes, core_->blocks().block_bytes())),
      read_ahead_(core_->blocks().block_bytes(), core_->options().max_read_ahead_bytes()) {
  if (!cacheable_) core_->metrics().OnUncacheableFile();
  if (!is_reported_) return;
  stored_ = core_->blocks().OpenFile(id_, labels());
  core_->read_reporter_.Add(reads_);
}

void FileReader::Close() {
  background_.Close();
  source_.reset();
  if (is_reported_) core_->read_reporter_.Remove(reads_);
}

FileReader::Mode FileReader::ModeOf(const ReadOverrides& overrides) const {
  return {overrides.kind.value_or(options_.kind),
          overrides.fill.value_or(options_.fill.value_or(core_->options().default_fill()))};
}

FileLabels FileReader::labels() const {
  return {options_.table, options_.partition, StoredTtl(options_.ttl)};
}

std::shared_ptr<const StoredFile> FileReader::CurrentFile() {
  core_->blocks().CatchUp();
  const MutexLock lock(mutex_);
  return CurrentFileLocked();
}

// Opens the file again if there has been an invalidation. Reads that are in flight keep the old
// handle, so if the invalidation covered this file, what they fetch is not stored.
const std::shared_ptr<const StoredFile>& FileReader::CurrentFileLocked() {
  if (stored_->IsCurrent()) return stored_;
  FileLabels again = labels();
  again.only_if_unset = true;  // a later open may have given the file newer labels
  stored_ = core_->blocks().OpenFile(id_, again);
  return stored_;
}

Status FileReader::CheckReadable() const {
  if (!source_) return InvalidArgument("the file was opened with a null Source");
  return account_->context().Check();
}

Status FileReader::Read(std::span<const ReadRequest> requests, Mode mode, ReadCounters& counters) {
  RETURN_IF_ERROR(CheckReadable());
  const absl::Cleanup count = [&] { account_->Add(counters); };
  // A pinned range is never written to, even if the cache has closed since it was pinned.
  RETURN_IF_ERROR(mode.is_pinned || UsesCache() ? ReadThroughCache(requests, mode, counters)
                                                : ReadSource(requests, counters));

  for (const ReadRequest& request : requests) counters.read_bytes += request.out.size();
  if (counters.read_bytes == 0) return {};
  if (counters.cache_read_bytes == counters.read_bytes)
    core_->metrics().OnReadServedByCache(counters.cache_read_time);
  reads_.bytes += counters.read_bytes;
  ++reads_.count;
  return {};
}

Status FileReader::ReadThroughCache(std::span<const ReadRequest> requests, Mode mode,
                                    ReadCounters& counters) {
  try {
    if (core_->IsUsable()) core_->blocks().CatchUp();
    return mode.kind == DataKind::kIndex && core_->options().cache_index_pages() && !mode.is_pinned
               ? ReadIndex(requests, mode, counters)
               : ReadBlocks(requests, mode, counters);
  } catch (const std::bad_alloc&) {
    if (counters.source_error_count > 0) throw;  // the Source's own exception is the caller's
    if (mode.is_pinned) {
      counters.cache_read_bytes = requests[0].out.size();
      return {};
    }
    // The source supplies the whole read below, so no byte of it counts as served in another way.
    counters.cache_read_bytes = counters.cache_read_count = 0;
    counters.bypassed_bytes = counters.no_fill_bytes = counters.no_room_bytes = 0;
  }
  RETURN_IF_ERROR(account_->context().Check());
  return ReadSource(requests, counters);
}

Status FileReader::ReadIndex(std::span<const ReadRequest> requests, Mode mode,
                             ReadCounters& counters) {
  IndexPages& pages = core_->index_pages_;
  const PageStore::Sequence loaded_at = pages.CurrentSequence();
  const std::shared_ptr<const StoredFile> stored = CurrentFile();
  const IndexPages::File file{id_, *stored, labels()};

  absl::InlinedVector<ReadRequest, 32> missed;
  absl::InlinedVector<IndexPages::Lookup, 32> lookups;  // one for each missed request
  for (const ReadRequest& request : requests) {
    if (request.out.empty()) continue;
    const ScopedTimer timer(counters.cache_read_time);
    if (const auto found = pages.Read(file, request); found == IndexPages::Lookup::kHit) {
      counters.cache_read_bytes += request.out.size();
      ++counters.cache_read_count;
    } else {
      missed.push_back(request);
      lookups.push_back(found);
    }
  }
  if (missed.empty()) return {};
  mode.may_read_ahead = mode.offers_bytes = false;  // the PageCache keeps these bytes
  RETURN_IF_ERROR(ReadBlocks(missed, mode, counters));
  for (size_t i = 0; i < missed.size() && mode.fill != Fill::kNone; ++i)
    pages.Store(file, missed[i], lookups[i], loaded_at);
  return {};
}

Status FileReader::ReadBlocks(std::span<const ReadRequest> requests, Mode mode,
                              ReadCounters& counters) {
  BlockStore& store = core_->blocks();
  if (store.disk_count() == 0) return ReadSource(requests, counters);
  const auto slice_list = core_->slice_lists_.Take();
  std::vector<BlockSlice>& slices = *slice_list;
  const absl::Cleanup empty_the_list = [&] {
    slices.clear();
    if (slices.capacity() > kMaxPooledSlices) std::vector<BlockSlice>().swap(slices);
  };
  const BlockQueue queue = QueueOf(mode.kind);
  for (const ReadRequest& request : requests) {
    ForEachSlice(request.offset, request.out, store.block_bytes(),
                 [&](uint32_t block_id, uint32_t begin, std::span<std::byte> out) {
                   slices.push_back({nullptr, block_id, begin, out, Use::kNew, queue});
                 });
  }
  std::shared_ptr<const StoredFile> file;
  ByteRange ahead;
  {
    const MutexLock lock(mutex_);
    file = CurrentFileLocked();
    for (BlockSlice& slice : slices) {
      slice.file = file.get();
      slice.use =
          passes_.Classify(slice.block_id, slice.offset, static_cast<uint32_t>(slice.out.size()));
    }
    if (mode.may_read_ahead) ahead = read_ahead_.OnRead(requests[0].offset, requests[0].out.size());
  }
  // Read-ahead is only a guess, so the read goes on if it cannot be started.
  if (mode.fill != Fill::kNone) static_cast<void>(StartPrefetch(file, ahead, mode.kind));

  const ReadContext context{{*source_, &speed_, account_->context(), counters},
                            file,
                            id_,
                            account_,
                            mode.fill,
                            queue,
                            labels()};
  const bool may_bypass = core_->options().io_adaptor() && source_->WatchesContext();
  const ReadThrough read(store, core_->fetcher(), context, may_bypass);
  if (mode.is_pinned) {
    read.CountPinned(slices);
    return {};
  }
  return read.Read(slices, mode.offers_bytes && mode.may_fill_memory(),
                   [this](SourceProbe probe) { QueueProbe(std::move(probe)); });
}

// Reads past the cache. It allocates nothing and takes no lock, so it also works without memory
// and in a forked child.
Status FileReader::ReadSource(std::span<const ReadRequest> requests, ReadCounters& counters) {
  const SourceContext context{*source_, nullptr, account_->context(), counters};
  uint64_t& uncached_bytes = cacheable_ ? counters.no_room_bytes : counters.uncacheable_bytes;
  const auto call = [&](std::span<const ReadRequest> batch) -> Status {
    RETURN_IF_ERROR(core_->fetcher().source_caller().Call(context, batch));
    counters.skipped_fill_count += batch.size();
    for (const ReadRequest& request : batch) uncached_bytes += request.out.size();
    return {};
  };
  if (std::ranges::none_of(requests, IsEmptyRequest)) return call(requests);

  // A Source is never given an empty range, so the others are copied out in batches.
  std::array<ReadRequest, 64> batch;
  size_t count = 0;
  for (const ReadRequest& request : requests) {
    if (!request.out.empty()) batch[count++] = request;
    if (count < batch.size()) continue;
    RETURN_IF_ERROR(call(std::span(batch).first(std::exchange(count, 0))));
    RETURN_IF_ERROR(context.call.Check());
  }
  return call(std::span(batch).first(count));
}

Status FileReader::Prefetch(ByteRange range, const ReadOverrides& overrides) {
  RETURN_IF_ERROR(CheckReadable());
  const Mode mode = ModeOf(overrides);
  if (!UsesCache() || mode.fill == Fill::kNone) return {};
  try {
    return StartPrefetch(CurrentFile(), range, mode.kind);
  } catch (const std::bad_alloc&) {
    return NoMemoryForPrefetch();
  }
}

Status FileReader::AwaitPrefetches() {
  return InForkedChild() ? Status() : background_.Await(account_->context());
}

Status FileReader::StartPrefetch(const std::shared_ptr<const StoredFile>& file, ByteRange range,
                                 DataKind kind) {
  range.end = std::min(range.end, id_.size_bytes);
  if (range.begin >= range.end) return {};
  BlockStore& store = core_->blocks();
  auto first_id = static_cast<uint32_t>(range.begin / store.block_bytes());
  const auto end_id = static_cast<uint32_t>(CeilDiv(range.end, store.block_bytes()));
  // Skip the leading blocks that are cached, so that read-ahead in a warm file needs no task.
  const uint64_t look_until = std::min<uint64_t>(end_id, uint64_t{first_id} + kBlocksPerStep);
  while (first_id < look_until && store.LooksCached(*file, first_id)) ++first_id;
  if (first_id == end_id || !store.DiskFor(*file, first_id)) return {};

  try {
    const auto plan = std::make_shared<PrefetchPlan>();
    plan->file = file;
    plan->queue = QueueOf(kind);
    plan->blocks_per_request =
        core_->fetcher().source_caller().max_request_bytes() / store.block_bytes();
    plan->end_id = end_id;
    plan->next_id = first_id;
    // One prefetch uses at most half of the threads, to leave room for other files.
    const uint64_t task_count = std::min(CeilDiv(end_id - first_id, plan->blocks_per_request),
                                         CeilDiv(core_->options().prefetch_threads(), 2));
    if (!QueuePrefetch(plan)) return {StatusCode::kBusy, "too many prefetches are waiting"};
    for (uint64_t count = 1; count < task_count && QueuePrefetch(plan);) ++count;
    return {};
  } catch (const std::bad_alloc&) {
    return NoMemoryForPrefetch();
  }
}

// Returns false if the queue is full. A task fetches one request and then goes to the back of the
// queue, so that prefetches take turns. If the queue is full by then, it carries on instead.
bool FileReader::QueuePrefetch(const std::shared_ptr<PrefetchPlan>& plan) {
  return background_.Submit(core_->prefetch_threads_,
                            [self = shared_from_this(), plan]() -> Status {
                              do {
                                RETURN_IF_ERROR(self->RunPrefetchStep(*plan));
                              } while (plan->next_id < plan->end_id && !self->QueuePrefetch(plan));
                              return {};
                            });
}

// The blocks are claimed only now, so that no reader waits for a task that has not started. This
// thread also writes them, so that a prefetch goes at the disk's pace and cannot overflow the fill
// queue.
Status FileReader::RunPrefetchStep(PrefetchPlan& plan) {
  const uint64_t first_id = plan.next_id.fetch_add(plan.blocks_per_request);
  if (first_id >= plan.end_id) return {};
  const uint64_t end_id = std::min(first_id + plan.blocks_per_request, plan.end_id);
  return RunInBackground([&](const SourceContext& source) {
    const ReadContext context{source, plan.file, id_, account_, Fill::kSync, plan.queue, labels()};
    BlockLoader loader(core_->fetcher(), context, /*use_count=*/0);
    for (uint64_t block_id = first_id; block_id < end_id; ++block_id)
      loader.Claim(static_cast<uint32_t>(block_id), /*trust_disk=*/true);
    return loader.Fetch([](uint32_t, std::span<const std::byte>) {});
  });
}

// A probe is no prefetch, so AwaitPrefetches neither waits for it nor hears of its outcome.
void FileReader::QueueProbe(SourceProbe probe) {
  core_->prefetch_threads_.Submit([self = shared_from_this(), probe = std::move(probe)] {
    static_cast<void>(WithoutException([&] {
      return self->RunInBackground([&](const SourceContext& context) {
        ScanCore& core = *self->core_;
        RunProbe(core.fetcher().source_caller(), core.blocks().clock(), context, probe);
        return Status();
      });
    }));
  });
}

// Runs one step of a background task. The step is cancelled when the file closes, the cache closes
// or the query ends.
Status FileReader::RunInBackground(absl::FunctionRef<Status(const SourceContext&)> work) {
  std::stop_source stop;
  const std::stop_callback on_file_closed(background_.stop_token(), ForwardStop{stop});
  const std::stop_callback on_cache_closed(core_->closing_.get_token(), ForwardStop{stop});
  const std::stop_callback on_query_ended(account_->context().stop, ForwardStop{stop});
  const CallContext call{stop.get_token(), account_->context().deadline};
  RETURN_IF_ERROR(call.Check());
  ReadCounters counters;
  const absl::Cleanup count = [&] { account_->Add(counters); };
  return work({background_, &speed_, call, counters});
}

}  // namespace datacache::internal
