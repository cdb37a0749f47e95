#include "warmup/file_warmer.h"

#include <algorithm>

#include "base/exceptions.h"
#include "base/return_if_error.h"
#include "base/sync/mutex.h"
#include "base/text.h"
#include "model/file_version.h"
#include "scan/fetch/block_loader.h"

namespace datacache::internal {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kMaxBatchBytes = 16 * kMiB;

// The longest that a full batch waits for queries' fetches to end. The limit ensures that a cache
// that always has queries is still warmed, though slowly.
constexpr std::chrono::nanoseconds kLongestYield = 1s;

// How often a block is tried, if other readers keep abandoning its load or the peer keeps failing.
constexpr int kMaxLoadRounds = 8;

void SleepUntil(SteadyTime time, const std::stop_token& stop) {
  Mutex mutex;
  MutexLock lock(mutex);
  CondVar().wait_until(lock, stop, time, [] { return false; });
}

Status NotStored() {
  return {StatusCode::kNoSpace,
          "the blocks were not stored: the disks are full or failing, or the file was invalidated"};
}

// The Source of a file that is loaded from a peer. It is never read.
class NoSource final : public Source {
 public:
  Status ReadAt(uint64_t /*offset*/, std::span<std::byte> /*out*/,
                const CallContext& /*context*/) override {
    return {StatusCode::kUnsupported, "a warm-up from a peer has no source"};
  }
};

}  // namespace

FileWarmer::FileWarmer(WarmUpContext& run, FileSelection selection, std::optional<Node> peer)
    : run_(run),
      store_(run.core.blocks()),
      selection_(std::move(selection)),
      peer_(std::move(peer)) {
  Plan();
}

// Works out the wanted blocks. This is repeated once the file is open, because only then is the
// size of a file that was listed by name known, and because the origin may have a newer version.
void FileWarmer::Plan() {
  is_known_ =
      selection_.file.size_bytes > 0 && store_.CheckCacheable(selection_.file, labels()).ok();
  const uint64_t size = is_known_ ? selection_.file.size_bytes : 0;
  const uint64_t block_bytes = store_.block_bytes();
  std::vector<Extent> blocks;
  for (const FileRange& range :
       selection_.ranges.empty() ? std::vector{FileRange{0, size}} : selection_.ranges) {
    const uint64_t length = std::min(range.length_bytes, SaturatingSub(size, range.offset));
    if (length == 0) continue;
    const uint64_t first = range.offset / block_bytes;
    blocks.push_back({static_cast<uint32_t>(first),
                      static_cast<uint32_t>(CeilDiv(range.offset + length, block_bytes) - first)});
  }
  wanted_blocks_ = MergeExtents(std::move(blocks));
  figures_.total_bytes = 0;
  for (const Extent extent : wanted_blocks_)
    figures_.total_bytes += std::min(extent.end() * block_bytes, size) - extent.start * block_bytes;
  ReportFigures();
}

void FileWarmer::Reserve(uint64_t bytes) {
  reserved_bytes_ = run_.room.Reserve(reserved_bytes_, RoundUp(bytes, kUnitBytes));
}

// The blocks that are cached already become recent before any later file loads, so that the later
// files evict other blocks first.
void FileWarmer::ReserveAndRefresh() {
  Reserve(figures_.total_bytes);
  if (reserved_bytes_ == 0) return;
  const OpenStoredFile file = store_.OpenFile(selection_.file, labels());
  const auto id = std::make_shared<const FileId>(selection_.file);
  uint64_t covered_bytes = 0;
  for (const Extent extent : wanted_blocks_) {
    for (uint32_t block_id = extent.start; block_id < extent.end(); ++block_id) {
      covered_bytes += BytesOf(block_id);
      if (covered_bytes > reserved_bytes_) return;
      if (store_.Refresh(*file, block_id)) run_.probe.Add({id, file, block_id});
    }
  }
}

Status FileWarmer::Warm(size_t place) {
  Status status = WithoutException([&] { return OpenAndLoad(place); });
  source_.reset();
  RETURN_IF_ERROR(run_.call.Check());
  is_done_ = true;
  may_reload_ = !is_outdated_ && (status.ok() || status.code() == StatusCode::kNoSpace);
  ReportFigures();
  Reserve(is_outdated_ ? 0 : figures_.stored_bytes + figures_.skipped_bytes);  // returns the rest
  run_.progress.CountDoneFile();
  return status;
}

Result<OpenedFile> FileWarmer::OpenAtOrigin() const {
  if (peer_) return OpenedFile{selection_.file, std::make_shared<NoSource>()};
  Result<OpenedFile> opened = run_.request.origin->Open(selection_.file, run_.call);
  if (opened.ok() && !opened->source) return InvalidArgument("the origin gave a null Source");
  return opened;
}

Status FileWarmer::Open() {
  const Result<OpenedFile> opened = OpenAtOrigin();
  RETURN_IF_ERROR(opened);
  is_outdated_ =
      is_known_ && !selection_.ranges.empty() && !SameVersion(opened->id, selection_.file);
  if (is_outdated_) return {};
  selection_.file = opened->id;
  source_ = opened->source;
  Plan();
  return store_.CheckCacheable(selection_.file, labels());
}

Status FileWarmer::OpenAndLoad(size_t place) {
  // A file of unknown size must be opened before it can reserve room. It is opened before its turn,
  // so that the opens of several files overlap. It takes its turn even if that fails.
  const bool was_known = is_known_;
  const Status opened = was_known ? Status() : WithoutException([this] { return Open(); });
  const Status waited =
      run_.reservation_turns.Take(place, run_.call, [this] { ReserveAndRefresh(); });
  RETURN_IF_ERROR(opened);
  RETURN_IF_ERROR(waited);

  if (was_known) {
    if (IsWhollyCached()) {
      Count(&FileFigures::skipped_bytes, figures_.total_bytes);
      return {};
    }
    if (reserved_bytes_ == 0) return NoRoom();
    RETURN_IF_ERROR(Open());
    if (is_outdated_) {
      Count(&FileFigures::skipped_bytes, figures_.total_bytes);
      return {};
    }
    Reserve(figures_.total_bytes);
  }
  RETURN_IF_ERROR(LoadMissing(*source_));
  if (!peer_lacks_blocks_) return {};
  return {StatusCode::kNotFound,
          Concat("node ", peer_->id,
                 " no longer has some blocks, or has had them since before an invalidation here")};
}

bool FileWarmer::IsWhollyCached() const {
  const OpenStoredFile file = store_.OpenFile(selection_.file, labels());
  for (const Extent extent : wanted_blocks_) {
    for (uint32_t block_id = extent.start; block_id < extent.end(); ++block_id) {
      if (!store_.Contains(*file, block_id)) return false;
    }
  }
  return true;
}

Status FileWarmer::LoadMissing(Source& source) {
  const OpenStoredFile file = store_.OpenFile(selection_.file, labels());
  uint64_t covered_bytes = 0;
  std::vector<uint32_t> batch;
  for (const Extent extent : wanted_blocks_) {
    for (uint32_t block_id = extent.start; block_id < extent.end(); ++block_id) {
      covered_bytes += BytesOf(block_id);
      if (covered_bytes > reserved_bytes_) {
        RETURN_IF_ERROR(LoadIfThereIsRoom(file, source, std::move(batch)));
        return NoRoom();
      }
      if (store_.Refresh(*file, block_id)) {
        Count(&FileFigures::skipped_bytes, BytesOf(block_id));
      } else {
        batch.push_back(block_id);
      }
      if (batch.size() == max_batch_count())
        RETURN_IF_ERROR(LoadIfThereIsRoom(file, source, std::exchange(batch, {})));
    }
  }
  return LoadIfThereIsRoom(file, source, std::move(batch));
}

Status FileWarmer::LoadIfThereIsRoom(const OpenStoredFile& file, Source& source,
                                     std::vector<uint32_t> block_ids) {
  if (block_ids.empty()) return {};
  // A block that an invalidation dropped says nothing about the room. After an invalidation, the
  // file has a new identity.
  const auto was_evicted = [this](const SampledBlock& block) {
    return !store_.Contains(*block.file, block.block_id) &&
           store_.OpenFile(*block.id, {})->identity() == block.file->identity();
  };
  if (run_.room.is_exhausted() || run_.probe.ShowsEviction(was_evicted)) {
    run_.room.MarkExhausted();
    return NoRoom();
  }
  const size_t first_new = stored_ids_.size();
  RETURN_IF_ERROR(LoadBatch(file, source, std::move(block_ids)));
  const auto id = std::make_shared<const FileId>(selection_.file);
  for (size_t i = first_new; i < stored_ids_.size(); ++i)
    run_.probe.Add({id, file, stored_ids_[i]});
  return {};
}

Status FileWarmer::LoadBatch(const OpenStoredFile& file, Source& source,
                             std::vector<uint32_t> block_ids) {
  for (int count = 0; !block_ids.empty(); ++count) {
    if (count == kMaxLoadRounds) return {StatusCode::kBusy, "its blocks kept failing to load"};
    Result<Round> round = LoadOwn(file, source, block_ids);
    RETURN_IF_ERROR(round);
    block_ids = std::move(round->failed_at_peer);
    if (!block_ids.empty()) RETURN_IF_ERROR(AwaitPeer());
    RETURN_IF_ERROR(AwaitOthers(*round, block_ids));
  }
  return {};
}

// Fetches and stores the given blocks, except for those that another reader is already loading.
Result<FileWarmer::Round> FileWarmer::LoadOwn(const OpenStoredFile& file, Source& source,
                                              std::span<const uint32_t> block_ids) {
  uint64_t own_bytes = 0;
  for (const uint32_t block_id : block_ids) own_bytes += BytesOf(block_id);
  RETURN_IF_ERROR(AwaitTurn(own_bytes));

  const auto account = std::make_shared<FileAccount>(run_.core.metrics(), nullptr);
  ReadCounters counters;
  std::optional<OnlyPeer> only_peer;
  if (peer_) only_peer.emplace(OnlyPeer{*peer_});
  const ReadContext read{{source, nullptr, run_.call, counters, /*is_for_query=*/false},
                         file,
                         selection_.file,
                         account,
                         Fill::kSync,
                         QueueOf(run_.request.kind),
                         labels(),
                         only_peer ? &*only_peer : nullptr};
  BlockLoader loader(run_.core.fetcher(), read, /*use_count=*/0);
  Round round;
  std::vector<uint32_t> own_ids;  // the blocks that this call loads, until they arrive
  for (const uint32_t block_id : block_ids) {
    BlockLoader::Found found = loader.Claim(block_id, true);
    if (found.what == BlockLoader::Found::kNotToBeStored) return NotStored();
    if (found.what == BlockLoader::Found::kClaimed) {
      own_ids.push_back(block_id);
      continue;
    }
    round.others.emplace_back(block_id, std::move(found.load));
    own_bytes -= BytesOf(block_id);
  }
  Status fetched = WithoutException([&] {
    return loader.Fetch([&](uint32_t block_id, std::span<const std::byte>) {
      std::erase(own_ids, block_id);
      stored_ids_.push_back(block_id);
    });
  });
  account->Add(counters);
  const uint64_t stored_bytes = account->Get().cache_write_bytes;
  Count(&FileFigures::stored_bytes, stored_bytes);
  RETURN_IF_ERROR(fetched);
  RETURN_IF_ERROR(loader.AwaitOtherProcesses());
  if (stored_bytes < (peer_ ? counters.peer_read_bytes : own_bytes)) return NotStored();

  if (only_peer && only_peer->has_failed) {
    round.failed_at_peer = std::move(own_ids);
  } else if (stored_bytes < own_bytes) {
    peer_lacks_blocks_ = true;
  }
  return round;
}

Status FileWarmer::AwaitOthers(const Round& round, std::vector<uint32_t>& given_up) {
  for (const auto& [block_id, load] : round.others) {
    RETURN_IF_ERROR(load ? run_.core.fetcher().in_flight().Await(*load, run_.call) : Status());
    if (load && load->bytes().empty()) {
      given_up.push_back(block_id);
    } else {
      Count(&FileFigures::skipped_bytes, BytesOf(block_id));
    }
  }
  return {};
}

// Waits as long as the rate limit demands, and then for a while if queries are fetching.
Status FileWarmer::AwaitTurn(uint64_t bytes) const {
  const auto now = [] { return std::chrono::steady_clock::now(); };
  const CallContext& context = run_.call;
  const SteadyTime start = run_.pacer.Reserve(bytes, now());
  SleepUntil(start, context.stop);
  const SteadyTime limit =
      now() + kLongestYield * static_cast<int64_t>(bytes) / int64_t{kMaxBatchBytes};
  while (run_.core.fetcher().source_caller().IsServingAQuery() && now() < limit &&
         context.Check().ok())
    SleepUntil(std::min(now() + 5ms, limit), context.stop);
  return context.Check();
}

// Waits until the back-off from the peer has ended.
Status FileWarmer::AwaitPeer() const {
  for (;;) {
    const PeerHealth::Outlook outlook = run_.core.cluster().OutlookOf(*peer_);
    if (outlook == PeerHealth::Outlook::kLost)
      return {StatusCode::kIoError, Concat("node ", peer_->id, " keeps failing")};
    Status ended = run_.call.Check();
    if (!ended.ok() || outlook == PeerHealth::Outlook::kMayCall) return ended;
    SleepUntil(std::chrono::steady_clock::now() + 20ms, run_.call.stop);
  }
}

uint64_t FileWarmer::Recount() {
  const uint64_t cached_before = figures_.stored_bytes + figures_.skipped_bytes;
  std::ranges::sort(stored_ids_);
  if (cached_before == 0 || is_outdated_) return 0;
  const OpenStoredFile file = store_.OpenFile(selection_.file, {});
  uint64_t stored_bytes = 0;
  uint64_t other_bytes = 0;
  ForEachWantedBlock([&](uint32_t block_id) {
    // A block leaves the in-flight table only after it has reached the disk, so looking in this
    // order cannot miss a block that is being stored.
    if (run_.core.fetcher().in_flight().Find(*file, block_id) || store_.Contains(*file, block_id))
      (WasStoredByThisRun(block_id) ? stored_bytes : other_bytes) += BytesOf(block_id);
  });
  figures_.stored_bytes = stored_bytes;
  figures_.skipped_bytes = std::min(figures_.skipped_bytes, other_bytes);
  ReportFigures();
  return SaturatingSub(cached_before, figures_.stored_bytes + figures_.skipped_bytes);
}

void FileWarmer::AddStoredRoom(std::span<uint64_t> room_by_disk) const {
  if (stored_ids_.empty()) return;
  const OpenStoredFile file = store_.OpenFile(selection_.file, {});
  for (const uint32_t block_id : stored_ids_) {
    const std::optional<size_t> disk = store_.DiskFor(*file, block_id);
    if (disk && store_.Contains(*file, block_id))
      room_by_disk[*disk] += RoundUp(BytesOf(block_id), kUnitBytes);
  }
}

void FileWarmer::TakeRoom(std::span<uint64_t> room_by_disk) {
  const bool is_room_left =
      std::ranges::any_of(room_by_disk, [](uint64_t bytes) { return bytes > 0; });
  if (stored_ids_.empty() && !(may_reload_ && is_known_ && is_room_left)) return;
  const OpenStoredFile file = store_.OpenFile(selection_.file, {});
  ForEachWantedBlock([&](uint32_t block_id) {
    const std::optional<size_t> disk = store_.DiskFor(*file, block_id);
    const bool is_cached = store_.Contains(*file, block_id);
    if (!disk || !(is_cached ? WasStoredByThisRun(block_id) : may_reload_)) return;
    const uint64_t bytes = RoundUp(BytesOf(block_id), kUnitBytes);
    if (bytes <= room_by_disk[*disk]) {
      room_by_disk[*disk] -= bytes;
      if (!is_cached) reload_ids_.push_back(block_id);
    } else if (is_cached) {
      store_.Erase(*file, block_id);
    }
  });
}

void FileWarmer::RefreshCached() {
  if (figures_.stored_bytes + figures_.skipped_bytes == 0 || is_outdated_) return;
  const OpenStoredFile file = store_.OpenFile(selection_.file, {});
  ForEachWantedBlock([&](uint32_t block_id) { store_.Refresh(*file, block_id); });
}

Status FileWarmer::Reload() {
  if (reload_ids_.empty()) return {};
  const Result<OpenedFile> opened = OpenAtOrigin();
  RETURN_IF_ERROR(opened);
  if (!SameVersion(opened->id, selection_.file)) return {};
  const OpenStoredFile file = store_.OpenFile(selection_.file, labels());
  for (std::span<const uint32_t> rest = reload_ids_; !rest.empty();) {
    const std::span<const uint32_t> batch = rest.first(std::min(rest.size(), max_batch_count()));
    RETURN_IF_ERROR(LoadBatch(file, *opened->source, {batch.begin(), batch.end()}));
    rest = rest.subspan(batch.size());
  }
  return {};
}

Status FileWarmer::NoRoom() const {
  if (run_.room.is_exhausted()) {
    return {StatusCode::kNoSpace,
            "the cache's other blocks leave no room for it; a TTL would give the job more"};
  }
  return {StatusCode::kNoSpace,
          Concat("the cache has room for only ", run_.room.capacity_bytes(), " bytes")};
}

FileLabels FileWarmer::labels() const {
  const WarmUpRequest& request = run_.request;
  const std::string& table = selection_.table.empty() ? request.table : selection_.table;
  return {table,
          selection_.partition.empty() && table == request.table ? request.partition
                                                                 : selection_.partition,
          StoredTtl(request.ttl), /*only_if_unset=*/peer_.has_value()};
}

uint64_t FileWarmer::BytesOf(uint32_t block_id) const {
  return BlockLength(selection_.file.size_bytes, store_.block_bytes(), block_id);
}

// Under a rate limit a batch is at most a quarter of a second's bytes, so that the load is even.
size_t FileWarmer::max_batch_count() const {
  const uint64_t bytes =
      std::min(kMaxBatchBytes, run_.request.max_bytes_per_second.value_or(UINT64_MAX) / 4);
  return std::max<size_t>(bytes / store_.block_bytes(), 1);
}

bool FileWarmer::WasStoredByThisRun(uint32_t block_id) const {
  return std::ranges::binary_search(stored_ids_, block_id);
}

void FileWarmer::ForEachWantedBlock(absl::FunctionRef<void(uint32_t block_id)> visit) const {
  for (const Extent extent : wanted_blocks_) {
    for (uint32_t block_id = extent.start; block_id < extent.end(); ++block_id) visit(block_id);
  }
}

void FileWarmer::Count(uint64_t FileFigures::* outcome, uint64_t bytes) {
  figures_.*outcome += bytes;
  ReportFigures();
}

void FileWarmer::ReportFigures() {
  if (is_done_) {
    figures_.failed_bytes =
        SaturatingSub(figures_.total_bytes, figures_.stored_bytes + figures_.skipped_bytes);
  }
  run_.progress.ReplaceFigures(std::exchange(reported_figures_, figures_), figures_);
}

}  // namespace datacache::internal
