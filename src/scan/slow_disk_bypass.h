// The I/O adaptor: reads hits from the source while a slow disk would take longer.
//
// A hit is sent only to a source that has been measured and found faster. The measuring is done by
// misses and by probes. A probe is a background read whose bytes are thrown away, so no hit waits
// for a source that is unknown, or that failed at its last call.
#pragma once

#include <absl/functional/function_ref.h>

#include <chrono>
#include <span>
#include <vector>

#include "scan/fetch/source_caller.h"

namespace datacache::internal {

// The range of the file that a block slice covers.
inline ReadRequest RequestFor(const BlockSlice& slice, uint32_t block_bytes) {
  return {uint64_t{slice.block_id} * block_bytes + slice.offset, slice.out};
}

// The ranges of a hit on a slow disk, and how long that hit was expected to wait there.
struct SourceProbe {
  std::vector<FileRange> ranges;
  std::chrono::nanoseconds disk_wait{};
};

// Queues a call of RunProbe on a background thread, or drops the probe. It must not block.
using StartProbe = absl::FunctionRef<void(SourceProbe probe)>;

// Reads the probe's ranges, so that `context.speed` learns how fast the source is.
void RunProbe(SourceCaller& caller, const Clock& clock, const SourceContext& context,
              const SourceProbe& probe);

// Serves one call of BlockStore::Read: give it to that call, and then call Serve.
class SlowDiskBypass final : public Bypass {
 public:
  // `context.speed` is not null.
  SlowDiskBypass(SourceCaller& caller, const BlockStore& store, const SourceContext& context)
      : caller_(caller), store_(store), context_(context) {}

  bool IsFaster(std::chrono::nanoseconds disk_wait, uint64_t bytes) override;

  // Reads the slices that the disks left `bypassed` from the source. If the source fails or is
  // late, or is only to be probed, it returns those slices, and the caller reads them from the
  // disks. It may reorder `slices`.
  std::span<BlockSlice> Serve(std::span<BlockSlice> slices, StartProbe start_probe);

 private:
  enum class Plan { kNone, kReadSource, kProbe };

  bool ReadFromSource(std::span<const BlockSlice> slices) const;
  SourceProbe ProbeFor(std::span<const BlockSlice> slices) const;

  SourceCaller& caller_;
  const BlockStore& store_;
  const SourceContext& context_;
  Plan plan_ = Plan::kNone;
  std::chrono::nanoseconds disk_wait_{};  // the longest among the disks that were bypassed
};

}  // namespace datacache::internal
