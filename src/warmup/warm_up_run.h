#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <stop_token>
#include <vector>

#include "base/guarded.h"
#include "datacache/warm_up.h"
#include "scan/scan_core.h"
#include "warmup/pacer.h"

namespace datacache::internal {

// One run of a warm-up job: lists its files, and loads their missing blocks on a few threads.
class WarmUpRun {
 public:
  // It keeps the figures and the error of `status` up to date. The references must outlive it.
  WarmUpRun(ScanCore& core, const WarmUpRequest& request, std::stop_token stop,
            const Guarded<WarmUpStatus>& status);

  void Run();

 private:
  // A file of the run, with the blocks that are wanted of it.
  struct Target {
    FileSelection selection;
    std::vector<Extent> blocks{};
    uint64_t wanted_bytes = 0;
    uint64_t settled_bytes = 0;  // counted as stored, skipped or failed
    uint64_t cached_bytes = 0;   // of those, what was in the cache at the time

    template <typename Visit>
    void ForEachBlock(Visit visit) const {
      for (const Extent run : blocks) {
        for (uint32_t block_id = run.start; block_id < run.end(); ++block_id) visit(block_id);
      }
    }
  };

  Status ListTargets();
  void Plan(Target& target);
  void WorkOn(Target& target);
  Status Warm(Target& target);
  Status LoadBatch(Target& target, const std::shared_ptr<const StoredFile>& file, Source& source,
                   std::span<const uint32_t> block_ids);
  Status AwaitTurn(uint64_t bytes);
  void Recount();

  FileLabels LabelsOf(const Target& target) const;
  bool IsCacheable(const Target& target) const;
  bool IsAllCached(const Target& target) const;
  uint64_t BytesOf(const Target& target, std::span<const uint32_t> block_ids) const;
  void Settle(Target& target, uint64_t WarmUpStatus::* outcome, uint64_t bytes, bool is_cached);
  void Fail(Status error);

  ScanCore& core_;
  BlockStore& store_;
  const WarmUpRequest& request_;
  const CallContext context_;
  const Guarded<WarmUpStatus>& status_;
  const uint64_t room_bytes_;
  std::vector<Target> targets_;
  std::atomic<uint64_t> claimed_bytes_ = 0;  // of the room
  Guarded<Pacer> pacer_;
};

}  // namespace datacache::internal
