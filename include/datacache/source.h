#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "datacache/call_context.h"
#include "datacache/file_id.h"
#include "datacache/status.h"

namespace datacache {

// A range of a file, and the buffer that receives it. The range has the size of the buffer.
struct ReadRequest {
  uint64_t offset = 0;
  std::span<std::byte> out{};
};

// The host's reader for one version of one file. The cache calls it for what it does not have, and
// only for non-empty ranges inside the file.
//
// - A call fills its buffers completely, or fails. If the file is no longer the version that was
//   opened, the call must fail with kSourceChanged, because the cache cannot tell new bytes from
//   old ones.
// - It must be thread-safe. Calls come from the readers' threads and from the cache's own, never
//   under a lock of the cache. Even one read can make up to 8 calls at the same time, if it misses
//   more than ScanOptions::max_source_request_bytes.
// - A call that may take long should end when `context` does.
// - An error or an exception reaches the caller whose read needed the bytes, and no other caller.
//   But if the source only stood in for a slow disk, the disk serves the read.
// - A call must not read the same file through the cache, or wait for that file's prefetches. It
//   would wait for itself.
class Source {
 public:
  virtual ~Source() = default;

  virtual Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) = 0;

  // By default it calls ReadAt for one request after another. Override it if the source can run
  // several requests at once.
  virtual Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context);

  // Return false if calls ignore cancellation and deadlines. The cache then never uses this source
  // to bypass a slow disk, because it could not give up on a call that takes longer still.
  virtual bool WatchesContext() const { return true; }
};

// A version of a file and the source that reads it, as DataCache::OpenFile takes them.
struct OpenedFile {
  FileId id{};
  std::shared_ptr<Source> source{};
};

}  // namespace datacache
