#include "warmup/warm_up_run.h"

#include <algorithm>
#include <deque>

#include "base/exceptions.h"
#include "base/os/threads.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "warmup/file_warmer.h"
#include "warmup/peer_listing.h"

namespace datacache::internal {
namespace {

void NoteError(const WarmUpSetting& setting, Status error) {
  const auto status = setting.status.Lock();
  if (status->error.ok()) status->error = std::move(error);
}

// What it did list is loaded even if it fails.
Status ListWarmers(WarmUpSetting& setting, std::deque<FileWarmer>& warmers) {
  const WarmUpRequest& request = setting.request;
  if (!request.origin) {
    std::vector<PeerFile> files;
    Status listed = ListPeerFiles(setting.core.cluster(), request,
                                  setting.core.blocks().block_bytes(), setting.context, files);
    for (PeerFile& file : files)
      warmers.emplace_back(setting, std::move(file.selection), std::move(file.node));
    return listed;
  }
  Result<std::vector<FileSelection>> files =
      request.files.empty()
          ? request.origin->List(request.table, request.partition, setting.context)
          : request.files;
  RETURN_IF_ERROR(files);
  for (FileSelection& selection : *files)
    warmers.emplace_back(setting, std::move(selection), std::nullopt);
  return {};
}

// Other queues, or protected blocks, may have left the job less room than the disks have.
void Recount(const WarmUpSetting& setting, const std::deque<FileWarmer>& warmers) {
  uint64_t lost_bytes = 0;
  for (const FileWarmer& warmer : warmers) lost_bytes += warmer.LostBytes();
  if (lost_bytes == 0) return;
  NoteError(setting, {StatusCode::kNoSpace,
                      Concat(lost_bytes, " bytes were evicted again before the warm-up ended")});
  const auto status = setting.status.Lock();
  const uint64_t of_stored = std::min(lost_bytes, status->stored_bytes);
  status->stored_bytes -= of_stored;
  status->skipped_bytes -= lost_bytes - of_stored;
  status->failed_bytes += lost_bytes;
}

}  // namespace

void RunWarmUp(ScanCore& core, const WarmUpRequest& request, std::stop_token stop,
               const Guarded<WarmUpStatus>& status) {
  const uint64_t room_bytes = core.blocks().data_capacity_bytes();
  WarmUpSetting setting{core,
                        request,
                        {std::move(stop)},
                        status,
                        room_bytes,
                        Guarded<uint64_t>(room_bytes),
                        Guarded<Pacer>(request.max_bytes_per_second.value_or(UINT64_MAX))};
  std::deque<FileWarmer> warmers;
  NoteError(setting, WithoutException([&] { return ListWarmers(setting, warmers); }));
  status.Lock()->file_count = warmers.size();
  ForEachInParallel("datacache-warm", warmers.size(), request.parallel_file_count, [&](size_t i) {
    const Status warmed = setting.context.Check().ok() ? warmers[i].Warm(i) : Status();
    // By its number, since a name that was listed may be a URL with a secret in it.
    if (!warmed.ok())
      NoteError(setting, {warmed.code(), Concat("file ", i + 1, ": ", warmed.message())});
  });
  if (setting.context.Check().ok()) Recount(setting, warmers);
}

}  // namespace datacache::internal
