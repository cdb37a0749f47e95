#pragma once

#include "datacache/file_id.h"

namespace datacache::internal {

// Whether the id identifies the file's bytes, so that changed bytes would come with another id. It
// is all in this header, so the adapters can use it too.
inline bool HasVersion(const FileId& id) {
  return id.mtime_ns != 0 || !id.etag.empty() || id.immutable;
}

inline bool SameVersion(const FileId& a, const FileId& b) {
  return a.size_bytes == b.size_bytes && a.mtime_ns == b.mtime_ns && a.name == b.name &&
         a.etag == b.etag;
}

}  // namespace datacache::internal
