#pragma once

#include <gtest/gtest.h>

#include "datacache/http.h"
#include "support/bytes.h"
#include "support/status_matchers.h"

namespace datacache::test {

// No proxy, and no long pauses.
inline HttpOptions QuickHttpOptions() {
  return {.first_backoff = std::chrono::milliseconds(1),
          .max_backoff = std::chrono::milliseconds(4),
          .proxy = ""};
}

// OK only if the bytes are the pattern's.
inline Status ReadPattern(const OpenedFile& file, uint64_t seed, uint64_t offset, size_t size,
                          const CallContext& context = {}) {
  Bytes bytes(size);
  Status status = file.source->ReadAt(offset, bytes, context);
  EXPECT_TRUE(!status.ok() || IsPattern(seed, offset, bytes)) << "wrong bytes at " << offset;
  return status;
}

inline bool HasVersion(const OpenedFile& file) {
  return file.id.mtime_ns != 0 || !file.id.etag.empty();
}

}  // namespace datacache::test
