#include "scan/block_loader.h"

#include <algorithm>

#include "base/return_if_error.h"
#include "scan/peer_reads.h"

namespace datacache::internal {

BlockLoader::~BlockLoader() {
  for (const FillShare share : unfetched_shares_) setting_.account->ReturnFill(share);
}

// None if the block is not to be stored.
std::optional<FillShare> BlockLoader::ReserveFill(uint32_t block_id) const {
  const BlockStore& store = *setting_.core.blocks;
  const std::optional<size_t> disk = store.DiskFor(*setting_.file, block_id);
  if (setting_.fill == Fill::kNone || !disk) return std::nullopt;
  const FillShare share{*disk, BlockLength(setting_.id.size_bytes, store.block_bytes(), block_id)};
  if (!setting_.account->ReserveFill(share, store.max_query_fill_bytes(*disk))) return std::nullopt;
  return share;
}

BlockLoader::Found BlockLoader::Claim(uint32_t block_id, bool trust_disk) {
  const std::optional<FillShare> share = ReserveFill(block_id);
  auto load = setting_.core.loads.FindOrClaim(*setting_.file, block_id, share ? &claims_ : nullptr);
  // A fill leaves the table after it reaches the disk, which may have been since our miss.
  if (load || (trust_disk && setting_.core.blocks->Contains(*setting_.file, block_id))) {
    if (share) setting_.account->ReturnFill(*share);
    if (load) return {Found::kElsewhere, std::move(load)};
    if (share) claims_.pop_back();
    return {Found::kElsewhere, nullptr};
  }
  if (!share) return {Found::kNotToBeStored, nullptr};
  unfetched_shares_.push_back(*share);
  claims_.back().load().use_count += use_count_;
  claims_.back().load().reserved_disk = share->disk;
  return {Found::kClaimed, nullptr};
}

bool BlockLoader::IsFull() const {
  return claims_.size() * setting_.core.blocks->block_bytes() >=
         std::max(kMaxFetchBytes, MaxRequestBytes(setting_.core));
}

std::vector<BlockLoader::Run> BlockLoader::PlanRuns(std::span<LoadTable::Claim> claims,
                                                    std::vector<PeerRead>& blocks) const {
  const uint32_t block_bytes = setting_.core.blocks->block_bytes();
  uint64_t max_run_bytes = MaxRequestBytes(setting_.core);
  if (setting_.fill == Fill::kAsync)
    max_run_bytes = std::min(max_run_bytes, setting_.core.fills.max_job_bytes());

  std::vector<Run> runs;
  blocks.reserve(claims.size());
  while (!claims.empty()) {
    uint64_t count = 1;
    while (count < claims.size() && (count + 1) * block_bytes <= max_run_bytes &&
           claims[count].block_id() == claims[0].block_id() + count) {
      ++count;
    }
    const uint64_t offset = uint64_t{claims[0].block_id()} * block_bytes;
    FetchBuffer buffer = setting_.core.fetch_buffers.Take(
        std::min(count * block_bytes, setting_.id.size_bytes - offset));
    ForEachPart(offset, buffer.bytes, block_bytes,
                [&](uint32_t block_id, uint32_t, std::span<std::byte> out) {
                  blocks.push_back({uint64_t{block_id} * block_bytes, out});
                });
    runs.push_back({claims.first(count), std::move(buffer), std::span(blocks).last(count)});
    claims = claims.subspan(count);
  }
  return runs;
}

Status BlockLoader::Fetch(Deliver deliver) {
  if (claims_.empty()) return {};
  std::vector<LoadTable::Claim> claims = std::exchange(claims_, {});
  std::vector<PeerRead> blocks;
  const std::vector<Run> runs = PlanRuns(claims, blocks);
  if (const std::vector<Node> peers = PeersOf(setting_); !peers.empty())
    ReadFromPeers(setting_, peers, blocks);

  std::vector<ReadRequest> requests;
  for (const Run& run : runs) {
    for (size_t i = 0; i < run.blocks.size() && setting_.only_peer == nullptr; ++i) {
      const PeerRead& block = run.blocks[i];
      if (block.hit) continue;
      if (i == 0 || run.blocks[i - 1].hit) requests.push_back({block.offset, block.out.first(0)});
      requests.back().out = {requests.back().out.data(),
                             requests.back().out.size() + block.out.size()};
    }
  }
  RETURN_IF_ERROR(CallSource(setting_, requests));
  unfetched_shares_.clear();

  // All are published before any is stored, so that no waiter waits for a disk.
  const FillQueue::Delivery delivery(setting_.core.fills);
  for (const Run& run : runs) {
    for (size_t i = 0; i < run.blocks.size(); ++i) {
      const PeerRead& block = run.blocks[i];
      if (!block.hit && setting_.only_peer != nullptr) continue;
      run.claims[i].load().age_seconds = block.age_seconds;
      Publish(run.claims[i], run.buffer, block.out);
      deliver(run.claims[i].block_id(), block.out);
    }
  }
  for (const Run& run : runs) HandOn(run.claims);
  return {};
}

// With several disks each block gets a copy, or one waiting for a slow disk would keep its whole
// run in memory.
void BlockLoader::Publish(LoadTable::Claim& claim, const FetchBuffer& buffer,
                          std::span<const std::byte> bytes) const {
  if (setting_.fill != Fill::kAsync || setting_.core.blocks->disk_count() == 1 ||
      bytes.size() == buffer.bytes.size()) {
    claim.Publish(buffer.owner, bytes);
    return;
  }
  const auto copy = std::make_shared<const AlignedBuffer>(bytes.size());
  std::copy(bytes.begin(), bytes.end(), copy->bytes().begin());
  claim.Publish(copy, copy->bytes());
}

void BlockLoader::HandOn(std::span<LoadTable::Claim> run) {
  const auto skipped = std::make_shared<std::atomic<bool>>(false);
  const auto new_job = [&](size_t disk) {
    return FillJob{disk, setting_.queue, setting_.file, setting_.account, skipped, {}};
  };
  std::vector<FillJob> jobs;
  for (LoadTable::Claim& claim : run) {
    if (claim.load().bytes().empty()) continue;
    const std::optional<size_t> disk =
        setting_.core.blocks->DiskFor(*setting_.file, claim.block_id());
    if (!disk) {
      new_job(0).CountSkipped(claim);
      continue;
    }
    auto job = std::find_if(jobs.begin(), jobs.end(),
                            [&](const FillJob& other) { return other.disk == disk; });
    FillJob& own = job != jobs.end() ? *job : jobs.emplace_back(new_job(*disk));
    own.claims.push_back(std::move(claim));
  }
  for (FillJob& job : jobs) {
    if (setting_.fill == Fill::kAsync) {
      setting_.core.fills.Submit(std::move(job));
    } else {
      setting_.core.fills.Write(job);
    }
  }
}

}  // namespace datacache::internal
