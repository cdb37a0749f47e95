#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "datacache/call_context.h"
#include "datacache/file_id.h"
#include "datacache/status.h"

namespace datacache {

struct ReadRequest {
  uint64_t offset = 0;
  std::span<std::byte> out{};
};

// The host's reader for one version of one file. It is called from several threads at once, the
// cache's own among them, never under a lock, and only for non-empty ranges inside the file.
//
// A call fills its buffers whole or fails. If the file is no longer the version that was opened it
// must fail with kSourceChanged: the cache cannot tell new bytes from old. A call that may take
// long should watch `context`. An error or an exception goes to the caller whose read caused it,
// unless a slow disk can serve that after all. It must not read the same file through the cache, or
// wait for its prefetches: it would wait for itself.
class Source {
 public:
  virtual ~Source() = default;

  virtual Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) = 0;

  // By default one ReadAt after another; a source that can overlap requests overrides it.
  virtual Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context);

  // False if a call goes on whatever its context says. Such a source is never asked for bytes that
  // a slow disk holds, since it might take longer still.
  virtual bool WatchesContext() const { return true; }
};

// The two arguments of DataCache::OpenFile.
struct OpenedFile {
  FileId id{};
  std::shared_ptr<Source> source{};
};

}  // namespace datacache
