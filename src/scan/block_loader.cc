#include "scan/block_loader.h"

#include <algorithm>

namespace datacache::internal {

// Bounds the memory of one read, however much it asks for.
constexpr uint64_t kMaxFetchBytes = 32 * kMiB;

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
    if (load) return {Found::kOthers, std::move(load)};
    if (share) claims_.pop_back();
    return {Found::kOnDisk, nullptr};
  }
  if (!share) return {Found::kNotToBeStored, nullptr};
  unfetched_shares_.push_back(*share);
  claims_.back().load().use_count += use_count_;
  return {Found::kClaimed, nullptr};
}

bool BlockLoader::IsFull() const {
  return claims_.size() * setting_.core.blocks->block_bytes() >=
         std::max(kMaxFetchBytes, MaxRequestBytes(setting_.core));
}

Status BlockLoader::Fetch(Deliver deliver) {
  if (claims_.empty()) return {};
  std::vector<LoadTable::Claim> claims = std::exchange(claims_, {});
  const uint64_t block_bytes = setting_.core.blocks->block_bytes();
  uint64_t max_run_bytes = MaxRequestBytes(setting_.core);
  if (setting_.fill == Fill::kAsync)
    max_run_bytes = std::min(max_run_bytes, setting_.core.fills.max_job_bytes());

  std::vector<std::span<LoadTable::Claim>> runs;
  std::vector<std::shared_ptr<const AlignedBuffer>> buffers;
  std::vector<ReadRequest> requests;
  for (std::span<LoadTable::Claim> rest = claims; !rest.empty();
       rest = rest.subspan(runs.back().size())) {
    size_t count = 1;
    while (count < rest.size() && (count + 1) * block_bytes <= max_run_bytes &&
           rest[count].block_id() == rest[0].block_id() + count) {
      ++count;
    }
    const uint64_t offset = rest[0].block_id() * block_bytes;
    runs.push_back(rest.first(count));
    buffers.push_back(std::make_shared<AlignedBuffer>(
        std::min(count * block_bytes, setting_.id.size_bytes - offset)));
    requests.push_back({offset, buffers.back()->bytes()});
  }
  Status fetched = CallSource(setting_, requests);
  if (!fetched.ok()) return fetched;
  unfetched_shares_.clear();

  // All are published before any is stored, so that no waiter waits for a disk.
  for (size_t i = 0; i < runs.size(); ++i) {
    for (size_t k = 0; k < runs[i].size(); ++k) {
      const std::span<const std::byte> rest = requests[i].out.subspan(k * block_bytes);
      const std::span<const std::byte> bytes =
          rest.first(std::min<size_t>(block_bytes, rest.size()));
      Publish(runs[i][k], buffers[i], bytes);
      deliver(runs[i][k].block_id(), bytes);
    }
  }
  for (const std::span<LoadTable::Claim> run : runs) HandOn(run);
  return {};
}

// With several disks each block gets a copy, or one waiting for a slow disk would keep its whole
// run in memory.
void BlockLoader::Publish(LoadTable::Claim& claim,
                          const std::shared_ptr<const AlignedBuffer>& buffer,
                          std::span<const std::byte> bytes) const {
  if (setting_.fill != Fill::kAsync || setting_.core.blocks->disk_count() == 1 ||
      bytes.size() == buffer->bytes().size()) {
    claim.Publish(buffer, bytes);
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
    const std::optional<size_t> disk =
        setting_.core.blocks->DiskFor(*setting_.file, claim.block_id());
    if (!disk) {
      new_job(0).CountSkipped();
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
