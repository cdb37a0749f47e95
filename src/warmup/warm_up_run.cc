// The list of a warm-up has the most wanted files first. If not all of them fit, a run keeps the
// beginning of the list, in three steps:
//
// 1. Files reserve room in the order of the list, and load no more than they have reserved.
// 2. Protected blocks or other queues may leave the run less room than the disks' capacity. The
//    cache then evicts the run's oldest blocks, which belong to its first files. An EvictionProbe
//    notices this, and the run stops loading.
// 3. If blocks were evicted, the run erases what it stored of the last files, and loads the evicted
//    blocks of the first files into that space.
#include "warmup/warm_up_run.h"

#include <deque>
#include <vector>

#include "base/exceptions.h"
#include "base/os/threads.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "warmup/file_warmer.h"
#include "warmup/peer_listing.h"

namespace datacache::internal {
namespace {

using Warmers = std::deque<FileWarmer>;

// If one of several peers fails, the files of the others are still added.
Status ListWarmers(WarmUpContext& run, Warmers& warmers) {
  const WarmUpRequest& request = run.request;
  if (!request.origin) {
    std::vector<PeerFile> files;
    Status listed = ListPeerFiles(run.core.cluster(), request, run.core.blocks().block_bytes(),
                                  run.call, files);
    for (PeerFile& file : files)
      warmers.emplace_back(run, std::move(file.selection), std::move(file.node));
    return listed;
  }
  Result<std::vector<FileSelection>> files =
      request.files.empty() ? request.origin->List(request.table, request.partition, run.call)
                            : request.files;
  RETURN_IF_ERROR(files);
  for (FileSelection& selection : *files)
    warmers.emplace_back(run, std::move(selection), std::nullopt);
  return {};
}

// Calls `step` with the index of each file, on the run's threads, until the job is cancelled.
void ForEachFile(WarmUpContext& run, size_t file_count, absl::FunctionRef<Status(size_t)> step) {
  ForEachInParallel("datacache-warm", file_count, run.request.parallel_file_count, [&](size_t i) {
    if (!run.call.Check().ok()) return;
    const Status done = WithoutException([&] { return step(i); });
    if (done.ok() || !run.call.Check().ok()) return;
    static_cast<void>(WithoutException([&] {
      // The error gives the file's number, because its name may be a URL that holds a secret.
      run.progress.NoteError({done.code(), Concat("file ", i + 1, ": ", done.message())});
      return Status();
    }));
  });
}

uint64_t RecountAll(Warmers& warmers) {
  uint64_t lost_bytes = 0;
  for (FileWarmer& warmer : warmers) lost_bytes += warmer.Recount();
  return lost_bytes;
}

uint64_t EvictionCountOf(BlockStore& store) {
  uint64_t count = 0;
  for (const DiskStats& disk : store.stats().disks) count += disk.evicted_count;
  return count;
}

// Step 3. The room is counted for each disk, because a block can only go to its own disk.
void GiveRoomToTheFirstFiles(WarmUpContext& run, Warmers& warmers) {
  std::vector<uint64_t> room_by_disk(run.core.blocks().disk_count());
  for (const FileWarmer& warmer : warmers) warmer.AddStoredRoom(room_by_disk);
  for (FileWarmer& warmer : warmers) warmer.TakeRoom(room_by_disk);
  // In reverse, so that whatever is evicted next is the least wanted.
  for (auto warmer = warmers.rbegin(); warmer != warmers.rend(); ++warmer) warmer->RefreshCached();
  ForEachFile(run, warmers.size(), [&](size_t i) { return warmers[i].Reload(); });
}

}  // namespace

void RunWarmUp(ScanCore& core, const WarmUpRequest& request, std::stop_token stop,
               JobProgress& progress) {
  WarmUpContext run{core,
                    request,
                    {std::move(stop)},
                    progress,
                    RoomLedger(core.blocks().data_capacity_bytes()),
                    Pacer(request.max_bytes_per_second.value_or(UINT64_MAX))};
  Warmers warmers;
  progress.NoteError(WithoutException([&] { return ListWarmers(run, warmers); }));
  progress.SetFileCount(warmers.size());
  const uint64_t evictions_before = EvictionCountOf(core.blocks());
  ForEachFile(run, warmers.size(), [&](size_t i) { return warmers[i].Warm(i); });
  if (!run.call.Check().ok()) return;

  const uint64_t lost_bytes = RecountAll(warmers);
  if (lost_bytes == 0) return;
  progress.NoteError({StatusCode::kNoSpace,
                      Concat(lost_bytes, " bytes were evicted again before the warm-up ended")});
  // If nothing was evicted, an invalidation dropped the blocks, and they should stay dropped.
  if (EvictionCountOf(core.blocks()) == evictions_before) return;
  GiveRoomToTheFirstFiles(run, warmers);
  RecountAll(warmers);
}

}  // namespace datacache::internal
