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

// For a full batch. So a cache that is never without queries is still warmed, slowly.
constexpr std::chrono::nanoseconds kLongestYield = 1s;

// Blocks are claimed again so often, after another reader gave them up or the peer failed.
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

// Stands in where only a peer is asked.
class NoSource final : public Source {
 public:
  Status ReadAt(uint64_t /*offset*/, std::span<std::byte> /*out*/,
                const CallContext& /*context*/) override {
    return {StatusCode::kUnsupported, "a warm-up from a peer has no source"};
  }
};

}  // namespace

FileWarmer::FileWarmer(WarmUpSetting& setting, FileSelection selection, std::optional<Node> peer)
    : setting_(setting),
      store_(setting.core.blocks()),
      selection_(std::move(selection)),
      peer_(std::move(peer)) {
  Plan();
}

// Again once the file is open, since it may be another version.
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
  blocks_ = MergeExtents(std::move(blocks));
  uint64_t wanted = 0;
  for (const Extent run : blocks_)
    wanted += std::min(run.end() * block_bytes, size) - run.start * block_bytes;
  setting_.status.Lock()->total_bytes += wanted - std::exchange(wanted_bytes_, wanted);
}

// Makes its claim that much, up or down, as far as there is room.
void FileWarmer::ClaimRoom(uint64_t bytes) {
  const auto free_bytes = setting_.free_bytes.Lock();
  *free_bytes += claimed_bytes_;
  claimed_bytes_ = std::min(RoundUp(bytes, kUnitBytes), *free_bytes);
  *free_bytes -= claimed_bytes_;
}

// The blocks become recent before any later file loads, so that other blocks are evicted first.
void FileWarmer::ClaimRoomAndKeepCached() {
  ClaimRoom(wanted_bytes_);
  if (claimed_bytes_ == 0) return;
  const std::shared_ptr<const StoredFile> file = store_.OpenFile(selection_.file, labels());
  uint64_t covered_bytes = 0;
  for (const Extent run : blocks_) {
    for (uint32_t block_id = run.start; block_id < run.end(); ++block_id) {
      covered_bytes += BytesOf(block_id);
      if (covered_bytes > claimed_bytes_) return;
      store_.Refresh(*file, block_id);
    }
  }
}

Status FileWarmer::Warm(size_t place) {
  Status status = WithoutException([&] { return OpenAndLoad(place); });
  source_.reset();
  if (!setting_.context.Check().ok()) return {};
  Settle(&WarmUpStatus::failed_bytes, wanted_bytes_ - settled_bytes_, false);
  ClaimRoom(cached_bytes_);
  ++setting_.status.Lock()->done_file_count;
  return status;
}

// Leaves no source if the listed ranges are of another version than the origin has now.
Status FileWarmer::Open() {
  FileId& id = selection_.file;
  const Result<OpenedFile> opened = peer_ ? OpenedFile{id, std::make_shared<NoSource>()}
                                          : setting_.request.origin->Open(id, setting_.context);
  RETURN_IF_ERROR(opened);
  if (!opened->source) return InvalidArgument("the origin gave a null Source");
  if (is_known_ && !selection_.ranges.empty() && !SameVersion(opened->id, id)) return {};
  id = opened->id;
  source_ = opened->source;
  Plan();
  return store_.CheckCacheable(id, labels());
}

Status FileWarmer::OpenAndLoad(size_t place) {
  // A file of unknown size is opened before its turn, at the same time as others.
  const bool was_known = is_known_;
  Status status = was_known ? Status() : WithoutException([this] { return Open(); });
  Status waited =
      setting_.claims.Take(place, setting_.context, [this] { ClaimRoomAndKeepCached(); });
  if (!status.ok() || !waited.ok()) return status.ok() ? waited : status;

  if (was_known) {
    if (wanted_bytes_ <= setting_.room_bytes) {
      const std::shared_ptr<const StoredFile> file = store_.OpenFile(selection_.file, labels());
      if (SumOver([&](uint32_t block_id) { return !store_.Contains(*file, block_id); }) == 0) {
        Settle(&WarmUpStatus::skipped_bytes, wanted_bytes_, true);
        return {};
      }
    }
    if (claimed_bytes_ == 0) return NoRoom();
    if (status = Open(); !status.ok()) return status;
    if (!source_) {
      Settle(&WarmUpStatus::skipped_bytes, wanted_bytes_, false);
      return {};
    }
    ClaimRoom(wanted_bytes_);
  }
  Status loaded = LoadMissing(*source_);
  if (!loaded.ok() || !peer_lacks_blocks_) return loaded;
  return {StatusCode::kNotFound,
          Concat("node ", peer_->id,
                 " no longer has some blocks, or has had them since before an invalidation here")};
}

Status FileWarmer::LoadMissing(Source& source) {
  const uint64_t max_batch_bytes =
      std::min(kMaxBatchBytes, setting_.request.max_bytes_per_second.value_or(UINT64_MAX) / 4);
  const std::shared_ptr<const StoredFile> file = store_.OpenFile(selection_.file, labels());
  uint64_t covered_bytes = 0;
  std::vector<uint32_t> batch;
  for (const Extent run : blocks_) {
    for (uint32_t block_id = run.start; block_id < run.end(); ++block_id) {
      covered_bytes += BytesOf(block_id);
      const bool fits = covered_bytes <= claimed_bytes_;
      if (fits && store_.Refresh(*file, block_id)) {
        Settle(&WarmUpStatus::skipped_bytes, BytesOf(block_id), true);
      } else if (fits) {
        batch.push_back(block_id);
      }
      if (fits && (batch.size() + 1) * store_.block_bytes() <= max_batch_bytes) continue;
      if (Status loaded = LoadBatch(file, source, std::exchange(batch, {})); !loaded.ok())
        return loaded;
      if (!fits) return NoRoom();
    }
  }
  return LoadBatch(file, source, std::move(batch));
}

Status FileWarmer::LoadBatch(const std::shared_ptr<const StoredFile>& file, Source& source,
                             std::vector<uint32_t> block_ids) {
  for (int count = 0; !block_ids.empty(); ++count) {
    if (count == kMaxLoadRounds) return {StatusCode::kBusy, "its blocks kept failing to load"};
    Result<Round> round = LoadOwn(file, source, block_ids);
    RETURN_IF_ERROR(round);
    block_ids = std::move(round->failed_at_peer);
    Status waited = block_ids.empty() ? Status() : AwaitPeer();
    if (waited.ok()) waited = AwaitOthers(*round, block_ids);
    RETURN_IF_ERROR(waited);
  }
  return {};
}

// Fetches and stores those of the blocks that nobody else is loading.
Result<FileWarmer::Round> FileWarmer::LoadOwn(const std::shared_ptr<const StoredFile>& file,
                                              Source& source, std::span<const uint32_t> block_ids) {
  uint64_t own_bytes = 0;
  for (const uint32_t block_id : block_ids) own_bytes += BytesOf(block_id);
  RETURN_IF_ERROR(AwaitTurn(own_bytes));

  const auto account = std::make_shared<FileAccount>(setting_.core.metrics(), nullptr);
  ReadCounters counters;
  std::optional<OnlyPeer> only_peer;
  if (peer_) only_peer.emplace(OnlyPeer{*peer_});
  const ReadContext read{{source, nullptr, setting_.context, counters, /*is_for_query=*/false},
                         file,
                         selection_.file,
                         account,
                         Fill::kSync,
                         QueueOf(setting_.request.kind),
                         labels(),
                         only_peer ? &*only_peer : nullptr};
  BlockLoader loader(setting_.core.fetcher(), read, /*use_count=*/0);
  Round round;
  std::vector<uint32_t> own_ids;  // claimed, and not arrived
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
    return loader.Fetch(
        [&](uint32_t block_id, std::span<const std::byte>) { std::erase(own_ids, block_id); });
  });
  account->Add(counters);
  const uint64_t stored_bytes = account->Get().cache_write_bytes;
  Settle(&WarmUpStatus::stored_bytes, stored_bytes, true);
  RETURN_IF_ERROR(fetched);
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
    RETURN_IF_ERROR(load ? setting_.core.fetcher().in_flight().Await(*load, setting_.context)
                         : Status());
    if (load && load->bytes().empty()) {
      given_up.push_back(block_id);
    } else {
      Settle(&WarmUpStatus::skipped_bytes, BytesOf(block_id), true);
    }
  }
  return {};
}

// Keeps to the rate, and lets the fetches of queries go first.
Status FileWarmer::AwaitTurn(uint64_t bytes) const {
  const auto now = [] { return std::chrono::steady_clock::now(); };
  const CallContext& context = setting_.context;
  const SteadyTime start = setting_.pacer.Lock()->Reserve(bytes, now());
  SleepUntil(start, context.stop);
  const SteadyTime limit =
      now() + kLongestYield * static_cast<int64_t>(bytes) / int64_t{kMaxBatchBytes};
  while (setting_.core.fetcher().source_caller().IsServingAQuery() && now() < limit &&
         context.Check().ok())
    SleepUntil(std::min(now() + 5ms, limit), context.stop);
  return context.Check();
}

// Until the peer may be tried again.
Status FileWarmer::AwaitPeer() const {
  for (;;) {
    const PeerHealth::Outlook outlook = setting_.core.cluster().OutlookOf(*peer_);
    if (outlook == PeerHealth::Outlook::kLost)
      return {StatusCode::kIoError, Concat("node ", peer_->id, " keeps failing")};
    Status ended = setting_.context.Check();
    if (!ended.ok() || outlook == PeerHealth::Outlook::kMayCall) return ended;
    SleepUntil(std::chrono::steady_clock::now() + 20ms, setting_.context.stop);
  }
}

uint64_t FileWarmer::LostBytes() const {
  if (cached_bytes_ == 0) return 0;
  const std::shared_ptr<const StoredFile> file = store_.OpenFile(selection_.file, {});
  // A fill leaves the table after it reaches the disk, so the table is looked at first.
  return SaturatingSub(cached_bytes_, SumOver([&](uint32_t block_id) {
                         return setting_.core.fetcher().in_flight().Find(*file, block_id) ||
                                store_.Contains(*file, block_id);
                       }));
}

Status FileWarmer::NoRoom() const {
  return {StatusCode::kNoSpace,
          Concat("the cache has room for only ", setting_.room_bytes, " bytes")};
}

FileLabels FileWarmer::labels() const {
  const WarmUpRequest& request = setting_.request;
  const std::string& table = selection_.table.empty() ? request.table : selection_.table;
  return {table,
          selection_.partition.empty() && table == request.table ? request.partition
                                                                 : selection_.partition,
          StoredTtl(request.ttl), /*only_if_unset=*/peer_.has_value()};
}

uint64_t FileWarmer::BytesOf(uint32_t block_id) const {
  return BlockLength(selection_.file.size_bytes, store_.block_bytes(), block_id);
}

uint64_t FileWarmer::SumOver(absl::FunctionRef<bool(uint32_t block_id)> counts) const {
  uint64_t bytes = 0;
  for (const Extent run : blocks_) {
    for (uint32_t block_id = run.start; block_id < run.end(); ++block_id)
      bytes += counts(block_id) ? BytesOf(block_id) : 0;
  }
  return bytes;
}

void FileWarmer::Settle(uint64_t WarmUpStatus::* outcome, uint64_t bytes, bool is_cached) {
  settled_bytes_ += bytes;
  cached_bytes_ += is_cached ? bytes : 0;
  (*setting_.status.Lock()).*outcome += bytes;
}

}  // namespace datacache::internal
