#include "datacache/block_cache.h"

namespace datacache {

std::string_view ToString(BlockQueue queue) {
  switch (queue) {
    case BlockQueue::kNormal:
      return "normal";
    case BlockQueue::kIndex:
      return "index";
    case BlockQueue::kDisposable:
      return "disposable";
    case BlockQueue::kTtl:
      return "ttl";
  }
  return "unknown";
}

std::string_view ToString(DiskState state) {
  switch (state) {
    case DiskState::kHealthy:
      return "healthy";
    case DiskState::kFull:
      return "full";
    case DiskState::kFailed:
      return "failed";
  }
  return "unknown";
}

}  // namespace datacache
