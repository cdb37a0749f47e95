#include <absl/strings/str_cat.h>

#include "base/text.h"
#include "datacache/query_context.h"

namespace datacache {

std::string ProfileText(const ReadCounters& counters, ProfileNames names) {
  const auto number = [](uint64_t value) { return std::to_string(value); };
  const auto time = [](std::chrono::nanoseconds value) {
    return absl::StrCat(value.count() / 1'000'000, ".",
                        absl::Dec(value.count() / 1000 % 1000, absl::kZeroPad3), " ms");
  };
  struct Row {
    const char* starrocks;
    const char* doris;  // null if Doris's name is the same, or it has none
    std::string value;
  };
  const Row rows[] = {
      {"BytesRead", nullptr, number(counters.read_bytes)},
      {"DataCacheReadBytes", "BytesScannedFromCache", number(counters.cache_read_bytes)},
      {"DataCacheReadCounter", "NumLocalIOTotal", number(counters.cache_read_count)},
      {"DataCacheReadTimer", "LocalIOUseTimer", time(counters.cache_read_time)},
      {"DataCacheWriteBytes", "BytesWriteIntoCache", number(counters.cache_write_bytes)},
      {"DataCacheWriteCounter", nullptr, number(counters.cache_write_count)},
      {"DataCacheWriteTimer", "WriteCacheIOUseTimer", time(counters.cache_write_time)},
      {"DataCacheReadPeerBytes", nullptr, number(counters.peer_read_bytes)},
      {"DataCacheReadPeerCounter", nullptr, number(counters.peer_read_count)},
      {"DataCacheReadPeerTimer", nullptr, time(counters.peer_read_time)},
      {"DataCacheReadPeerErrors", nullptr, number(counters.peer_error_count)},
      {"DataCacheSkipReadBytes", nullptr, number(counters.bypassed_bytes)},
      {"BytesScannedFromRemote", nullptr, number(counters.source_read_bytes)},
      {"NumRemoteIOTotal", nullptr, number(counters.source_read_count)},
      {"RemoteIOUseTimer", nullptr, time(counters.source_read_time)},
      {"NumRemoteIOErrors", nullptr, number(counters.source_error_count)},
      {"NumSkipCacheIOTotal", nullptr, number(counters.skipped_fill_count)},
      {"BytesNotCachedUncacheable", nullptr, number(counters.uncacheable_bytes)},
      {"BytesNotCachedNoFill", nullptr, number(counters.no_fill_bytes)},
      {"BytesNotCachedNoRoom", nullptr, number(counters.no_room_bytes)},
  };
  std::string text;
  for (const Row& row : rows) {
    const char* const name =
        names == ProfileNames::kDoris && row.doris != nullptr ? row.doris : row.starrocks;
    text += internal::Concat("- ", name, ": ", row.value, "\n");
  }
  return text;
}

}  // namespace datacache
