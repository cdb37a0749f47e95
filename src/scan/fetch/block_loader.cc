#include "scan/fetch/block_loader.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <new>

#include "base/return_if_error.h"

namespace datacache::internal {

// Returns nothing if the block is not to be stored.
std::optional<FillAllowance::Reservation> BlockLoader::ReserveFill(uint32_t block_id) const {
  const std::optional<size_t> disk = store_.DiskFor(*context_.file, block_id);
  if (context_.fill == Fill::kNone || !disk) return std::nullopt;
  return context_.account->ReserveFill(
      *disk, BlockLength(context_.id.size_bytes, store_.block_bytes(), block_id),
      store_.max_query_fill_bytes(*disk));
}

BlockLoader::Found BlockLoader::Claim(uint32_t block_id, bool trust_disk) {
  const StoredFile& file = *context_.file;
  std::optional<FillAllowance::Reservation> reservation = ReserveFill(block_id);
  InFlightTable::LoadOrClaim found =
      reservation ? fetcher_.in_flight_.FindOrClaim(file, block_id)
                  : InFlightTable::LoadOrClaim{fetcher_.in_flight_.Find(file, block_id), {}};
  if (found.load) return {Found::kElsewhere, std::move(found.load)};
  // Another reader's fill may have reached the disk, and left the table, since our miss.
  if (!reservation || !found.claim) {
    const bool is_cached = trust_disk && store_.Contains(file, block_id);
    return {is_cached ? Found::kElsewhere : Found::kNotToBeStored, nullptr};
  }
  SharedClaim shared_claim;
  const ClaimOutcome outcome =
      trust_disk ? store_.Claim(context_.file, block_id, shared_claim) : ClaimOutcome::kMissing;
  if (outcome == ClaimOutcome::kInOtherProcess) in_other_processes_.push_back(block_id);
  if (outcome != ClaimOutcome::kMissing) return {Found::kElsewhere, nullptr};
  found.claim->load().AddUses(use_count_);
  claimed_.push_back({*std::move(found.claim), *std::move(reservation), std::move(shared_claim)});
  return {Found::kClaimed, nullptr};
}

bool BlockLoader::IsFull() const {
  return claimed_.size() * store_.block_bytes() >=
         std::max(kMaxFetchBytes, fetcher_.source_caller_.max_request_bytes());
}

Status BlockLoader::Fetch(Deliver deliver) {
  if (claimed_.empty()) return {};
  std::vector<ClaimedBlock> blocks = std::exchange(claimed_, {});
  std::vector<PeerRead> reads;
  std::vector<Run> runs = PlanRuns(blocks, reads);
  const absl::Cleanup write_deferred_jobs = [&] {
    for (const Run& run : runs) {
      for (const auto& job : run.deferred_jobs) fetcher_.fills_.WriteDeferred(job);
    }
  };
  AskPeers(runs, reads);

  Status status;
  if (context_.only_peer == nullptr) {
    status = AskSource(runs);
  } else {
    HandOver(runs);
    status = context_.call.Check();
  }
  for (const PeerRead& read : reads) {
    if (read.hit) deliver(static_cast<uint32_t>(read.offset / store_.block_bytes()), read.out);
  }
  return status;
}

Status BlockLoader::AwaitOtherProcesses() {
  return store_.AwaitOtherProcesses(*context_.file, in_other_processes_, context_.call);
}

// Also appends one element for each block to `reads`, which the runs then point into.
std::vector<BlockLoader::Run> BlockLoader::PlanRuns(std::span<ClaimedBlock> blocks,
                                                    std::vector<PeerRead>& reads) const {
  const uint32_t block_bytes = store_.block_bytes();
  uint64_t max_run_bytes = fetcher_.source_caller_.max_request_bytes();
  if (context_.fill == Fill::kAsync)
    max_run_bytes = std::min(max_run_bytes, fetcher_.fills_.max_job_bytes());

  std::vector<Run> runs;
  reads.reserve(blocks.size());
  while (!blocks.empty()) {
    const uint64_t first_id = blocks[0].claim.block_id();
    uint64_t count = 1;
    while (count < blocks.size() && (count + 1) * block_bytes <= max_run_bytes &&
           blocks[count].claim.block_id() == first_id + count) {
      ++count;
    }
    const uint64_t offset = first_id * block_bytes;
    FetchBuffer buffer =
        fetcher_.buffers_.Take(std::min(count * block_bytes, context_.id.size_bytes - offset));
    ForEachSlice(offset, buffer.bytes, block_bytes,
                 [&](uint32_t block_id, uint32_t, std::span<std::byte> out) {
                   reads.push_back({uint64_t{block_id} * block_bytes, out});
                 });
    runs.push_back({blocks.first(count), std::span(reads).last(count), std::move(buffer)});
    blocks = blocks.subspan(count);
  }
  return runs;
}

// Hands each run over as soon as the peers have supplied all of its blocks.
void BlockLoader::AskPeers(std::span<Run> runs, std::span<PeerRead> reads) const {
  const std::vector<Node> peers = fetcher_.peer_reader_.PeersOf(context_);
  if (peers.empty()) return;
  fetcher_.peer_reader_.Read(context_, peers, reads, [&] {
    for (Run& run : runs) {
      if (!run.is_handed_over && std::ranges::all_of(run.reads, &PeerRead::hit))
        HandOver({&run, 1});
    }
  });
}

// A Source tells nothing until its call returns. One call for a large read would therefore keep
// other readers waiting for blocks that arrived long ago. So the runs are divided into batches of
// at most one full request, which are fetched at the same time.
Status BlockLoader::AskSource(std::span<Run> runs) const {
  const uint64_t max_batch_bytes = fetcher_.source_caller_.max_request_bytes();
  std::vector<size_t> batch_starts;  // indexes into `runs`
  uint64_t batch_bytes = 0;
  for (size_t i = 0; i < runs.size(); ++i) {
    if (runs[i].is_handed_over) continue;
    const uint64_t bytes = runs[i].buffer.bytes.size();
    batch_bytes += bytes;
    if (batch_starts.empty() || batch_bytes > max_batch_bytes) {
      batch_starts.push_back(i);
      batch_bytes = bytes;
    }
  }
  const size_t batch_count = batch_starts.size();
  batch_starts.push_back(runs.size());
  return fetcher_.parallel_calls_.Run(
      context_, batch_count, [&](const ReadContext& context, size_t first, size_t end) {
        return CallSource(
            context, runs.subspan(batch_starts[first], batch_starts[end] - batch_starts[first]));
      });
}

// Makes one call for the blocks of `runs` that no peer has supplied. Several threads run this at
// once, each for runs of its own.
Status BlockLoader::CallSource(const ReadContext& context, std::span<Run> runs) const {
  // After a failure, waiting readers take the blocks over now, and not when the other calls end.
  const absl::Cleanup release_claims = [runs] {
    for (const Run& run : runs) {
      for (ClaimedBlock& block : run.blocks) const ClaimedBlock released = std::move(block);
    }
  };
  std::vector<ReadRequest> requests;
  for (const Run& run : runs) {
    for (size_t i = 0; i < run.reads.size(); ++i) {
      const PeerRead& read = run.reads[i];
      if (read.hit) continue;
      if (i == 0 || run.reads[i - 1].hit) requests.push_back({read.offset, read.out.first(0)});
      std::span<std::byte>& out = requests.back().out;
      out = {out.data(), out.size() + read.out.size()};
    }
  }
  RETURN_IF_ERROR(context.call.Check());
  RETURN_IF_ERROR(fetcher_.source_caller_.Call(context, requests));
  for (const Run& run : runs) {
    for (PeerRead& read : run.reads) read.hit = true;
  }
  HandOver(runs);
  return {};
}

// Publishes the blocks that have come, and gives them to the fill queue. It waits for no disk.
void BlockLoader::HandOver(std::span<Run> runs) const {
  const FillQueue::Handover handover(fetcher_.fills_);
  for (Run& run : runs) {
    if (std::exchange(run.is_handed_over, true)) continue;
    for (size_t i = 0; i < run.reads.size(); ++i) {
      if (!run.reads[i].hit) continue;
      run.blocks[i].age_seconds = run.reads[i].age_seconds;
      Publish(run.blocks[i], run.buffer, run.reads[i].out);
    }
    Store(run);
  }
}

// With several disks, each block gets a buffer of its own. Otherwise one block that waits for a
// slow disk would keep the buffer of its whole run in memory.
void BlockLoader::Publish(ClaimedBlock& block, const FetchBuffer& buffer,
                          std::span<const std::byte> bytes) const {
  if (context_.fill == Fill::kAsync && store_.disk_count() > 1 &&
      bytes.size() < buffer.bytes.size()) {
    try {
      const auto copy = std::make_shared<const AlignedBuffer>(bytes.size());
      std::copy(bytes.begin(), bytes.end(), copy->bytes().begin());
      block.claim.Publish(copy, copy->bytes());
      return;
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): it shares the buffer
    }
  }
  block.claim.Publish(buffer.owner, bytes);
}

// Makes one job for each disk of the run's published blocks.
void BlockLoader::Store(Run& run) const {
  const auto skipped = std::make_shared<std::atomic<bool>>(false);
  const auto new_job = [&](size_t disk) {
    return FillJob{disk, context_.queue, context_.file, context_.account, skipped, {}};
  };
  std::vector<FillJob> jobs;
  for (ClaimedBlock& block : run.blocks) {
    if (block.claim.load().bytes().empty()) continue;
    const std::optional<size_t> disk = store_.DiskFor(*context_.file, block.claim.block_id());
    if (!disk) {
      new_job(0).CountSkipped(block);
      continue;
    }
    const auto found = std::ranges::find(jobs, *disk, &FillJob::disk);
    FillJob& job = found != jobs.end() ? *found : jobs.emplace_back(new_job(*disk));
    job.blocks.push_back(std::move(block));
  }
  run.deferred_jobs.reserve(jobs.size());  // so that no job is deferred and then lost
  for (FillJob& job : jobs) {
    if (context_.fill == Fill::kAsync) {
      fetcher_.fills_.Submit(std::move(job));
    } else {
      run.deferred_jobs.push_back(fetcher_.fills_.Defer(std::move(job)));
    }
  }
}

}  // namespace datacache::internal
