#include "scan/block_reads.h"

#include <algorithm>
#include <vector>

#include "base/exceptions.h"
#include "base/return_if_error.h"
#include "scan/peer_reads.h"
#include "scan/source_calls.h"

namespace datacache::internal {
namespace {

// A round is lost when a block is evicted just after it arrived, or when another reader's load
// fails. After these many the read stops believing the disk, and then stops waiting for others.
constexpr int kRoundsTrustingDisk = 2;
constexpr int kRoundsSharingLoads = 8;

// How long no hit is sent to a source that failed, and in disk waits to one that was too slow.
constexpr std::chrono::seconds kPauseAfterFailure{10};
constexpr int kPausesAfterLateCall = 10;

// Moves the parts that are still missing to the front, and returns them.
std::span<PartRead> Missing(std::span<PartRead> parts) {
  const auto end =
      std::partition(parts.begin(), parts.end(), [](const PartRead& part) { return !part.hit; });
  return {parts.begin(), end};
}

// The parts of one block, among sorted ones.
std::span<PartRead> PartsOf(std::span<PartRead> parts, uint32_t block_id) {
  const auto begin = std::partition_point(
      parts.begin(), parts.end(), [&](const PartRead& part) { return part.block_id < block_id; });
  return {begin, std::partition_point(begin, parts.end(), [&](const PartRead& part) {
            return part.block_id == block_id;
          })};
}

void CopyOut(std::span<const std::byte> block, std::span<PartRead> parts) {
  for (PartRead& part : parts) {
    std::copy_n(&block[part.offset], part.out.size(), part.out.begin());
    part.hit = true;
  }
}

void CountHit(const PartRead& part, ReadCounters& counters) {
  counters.cache_read_bytes += part.out.size();
  ++counters.cache_read_count;
}

ReadRequest RequestFor(const ReadSetting& setting, const PartRead& part) {
  return {uint64_t{part.block_id} * setting.core.blocks->block_bytes() + part.offset, part.out};
}

class SourceBypass final : public Bypass {
 public:
  explicit SourceBypass(const ReadSetting& setting) : setting_(setting) {}

  bool IsFaster(std::chrono::nanoseconds disk_wait, uint64_t bytes) override {
    if (disk_wait.count() == 0 ||
        !setting_.speed->Beats(disk_wait, bytes, setting_.core.blocks->clock().Now())) {
      return false;
    }
    longest_wait_ = std::max(longest_wait_, disk_wait);
    return true;
  }

  // Of the disks that were bypassed.
  std::chrono::nanoseconds longest_wait() const { return longest_wait_; }

 private:
  const ReadSetting& setting_;
  std::chrono::nanoseconds longest_wait_{};
};

void ReadFromDisks(const ReadSetting& setting, std::span<PartRead> parts, Bypass* bypass) {
  {
    const ScopedTimer timer(setting.counters.cache_read_time);
    setting.core.blocks->Read(parts, bypass);
  }
  for (const PartRead& part : parts) {
    if (part.hit) CountHit(part, setting.counters);
  }
}

// Reads from the source what a slow disk holds. If that fails, or takes longer than the disk would
// have, the disk has to serve it after all.
void ReadBypassed(const ReadSetting& setting, std::span<PartRead> parts,
                  std::chrono::nanoseconds disk_wait) {
  const auto end = std::partition(parts.begin(), parts.end(),
                                  [](const PartRead& part) { return part.bypassed; });
  const std::span<PartRead> bypassed(parts.begin(), end);
  if (bypassed.empty()) return;
  std::vector<ReadRequest> requests;
  for (const PartRead& part : bypassed) requests.push_back(RequestFor(setting, part));

  const auto give_up_at = std::chrono::steady_clock::now() + disk_wait;
  const CallContext context{setting.context.stop,
                            std::min(give_up_at, setting.context.deadline.value_or(give_up_at))};
  const Status fetched = WithoutException([&] {
    return FetchRanges({setting.core, setting.source, setting.speed, context, setting.counters},
                       requests);
  });
  const bool has_failed = !fetched.ok();
  if (has_failed && !context.stop.stop_requested()) {
    const bool was_late = fetched.code() == StatusCode::kDeadlineExceeded;
    setting.speed->PauseFor(
        was_late ? std::chrono::nanoseconds(kPausesAfterLateCall * disk_wait) : kPauseAfterFailure,
        setting.core.blocks->clock().Now());
  }
  for (PartRead& part : bypassed) {
    part.bypassed = false;
    part.hit = !has_failed;
    part.use = Use::kSamePass;
    setting.counters.bypassed_bytes += part.hit ? part.out.size() : 0;
  }
  if (has_failed) ReadFromDisks(setting, bypassed, nullptr);
}

// False if the load is not ready, or was given up.
bool ReadFromLoad(const ReadSetting& setting, LoadTable::Load& load, std::span<PartRead> parts) {
  const std::span<const std::byte> block = load.bytes();
  if (block.empty()) return false;
  const ScopedTimer timer(setting.counters.cache_read_time);
  CopyOut(block, parts);
  for (const PartRead& part : parts) {
    CountHit(part, setting.counters);
    if (part.use == Use::kNew) ++load.use_count;
  }
  return true;
}

// Fetches exactly these ranges, and stores nothing.
Status FetchUnstored(const ReadSetting& setting, std::vector<ReadRequest> ranges) {
  if (const std::vector<Node> peers = PeersOf(setting); !peers.empty()) {
    std::vector<PeerRead> reads;
    reads.reserve(ranges.size());
    for (const ReadRequest& range : ranges) reads.push_back({range.offset, range.out});
    ReadFromPeers(setting, peers, reads);
    ranges.clear();
    for (const PeerRead& read : reads) {
      if (!read.hit) ranges.push_back({read.offset, read.out});
    }
  }
  const uint64_t count_before = setting.counters.source_read_count;
  Status fetched = FetchRanges(setting, ranges);
  setting.counters.skipped_fill_count += setting.counters.source_read_count - count_before;
  return fetched;
}

// Other readers' loads, each with the parts that it is to serve. They keep those readers' buffers.
using AwaitedLoads = std::vector<std::pair<std::shared_ptr<LoadTable::Load>, std::span<PartRead>>>;

// The caller holds no claim that it has not fetched.
Status CollectLoads(const ReadSetting& setting, AwaitedLoads& awaited) {
  for (auto& [load, parts] : std::exchange(awaited, {})) {
    RETURN_IF_ERROR(setting.core.loads.Await(*load, setting.context));
    ReadFromLoad(setting, *load, parts);
    load.reset();
  }
  return {};
}

// Leaves missing only the parts that are worth another look at the disks.
Status ResolveMisses(const ReadSetting& setting, std::span<PartRead> misses, int round) {
  std::sort(misses.begin(), misses.end(),
            [](const PartRead& a, const PartRead& b) { return a.block_id < b.block_id; });
  const auto deliver = [misses](uint32_t block_id, std::span<const std::byte> block) {
    CopyOut(block, PartsOf(misses, block_id));
  };

  BlockLoader loader(setting, /*use_count=*/1);
  AwaitedLoads awaited;
  std::vector<ReadRequest> unstored;
  uint64_t no_fill_bytes = 0;
  uint64_t no_room_bytes = 0;
  for (std::span<PartRead> rest = misses; !rest.empty();) {
    const uint32_t block_id = rest[0].block_id;
    const std::span<PartRead> parts = PartsOf(rest, block_id);
    rest = rest.subspan(parts.size());

    BlockLoader::Found found{BlockLoader::Found::kNotToBeStored, nullptr};
    if (round < kRoundsSharingLoads) found = loader.Claim(block_id, round < kRoundsTrustingDisk);
    if (found.load && !ReadFromLoad(setting, *found.load, parts)) {
      awaited.emplace_back(std::move(found.load), parts);
    } else if (found.what == BlockLoader::Found::kNotToBeStored) {
      const bool has_disk = setting.core.blocks->DiskFor(*setting.file, block_id).has_value();
      const bool is_by_choice =
          setting.fill == Fill::kNone || (has_disk && round < kRoundsSharingLoads);
      for (PartRead& part : parts) {
        (is_by_choice ? no_fill_bytes : no_room_bytes) += part.out.size();
        unstored.push_back(RequestFor(setting, part));
        part.hit = true;  // or the read fails
      }
    }
    if (loader.IsFull() || awaited.size() * setting.core.blocks->block_bytes() >= kMaxFetchBytes) {
      RETURN_IF_ERROR(loader.Fetch(deliver));
      RETURN_IF_ERROR(CollectLoads(setting, awaited));
    }
  }

  RETURN_IF_ERROR(loader.Fetch(deliver));
  if (!unstored.empty()) {
    RETURN_IF_ERROR(FetchUnstored(setting, std::move(unstored)));
    setting.counters.no_fill_bytes += no_fill_bytes;
    setting.counters.no_room_bytes += no_room_bytes;
  }
  return CollectLoads(setting, awaited);
}

}  // namespace

Status ReadParts(const ReadSetting& setting, std::span<PartRead> parts) {
  const uint64_t part_count = parts.size();
  const uint64_t hits_before = setting.counters.cache_read_count;
  setting.core.blocks->NoteUses(parts);
  const bool may_bypass = setting.core.settings.io_adaptor() && setting.source.WatchesContext();
  Status status;
  for (int round = 0; status.ok() && !parts.empty(); ++round) {
    SourceBypass bypass(setting);
    ReadFromDisks(setting, parts, may_bypass ? &bypass : nullptr);
    ReadBypassed(setting, parts, bypass.longest_wait());
    parts = Missing(parts);
    if (parts.empty()) break;
    status = setting.context.Check();
    if (status.ok()) status = ResolveMisses(setting, parts, round);
    parts = Missing(parts);
  }
  const uint64_t hit_count = setting.counters.cache_read_count - hits_before;
  setting.core.blocks->CountLookups(hit_count, part_count - hit_count);
  return status;
}

Status LoadBlocks(const ReadSetting& setting, uint32_t first_id, uint32_t end_id) {
  BlockLoader loader(setting, /*use_count=*/0);
  for (uint32_t block_id = first_id; block_id < end_id; ++block_id) loader.Claim(block_id, true);
  return loader.Fetch([](uint32_t, std::span<const std::byte>) {});
}

}  // namespace datacache::internal
