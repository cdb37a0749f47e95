// Decides whether a query may use the ResultCache, and whether its result may be stored. Each
// refusal says why.
#pragma once

#include <chrono>
#include <cstdint>
#include <span>

#include "datacache/result_cache.h"

namespace datacache::internal {

// Checks that the mode is switched on for this query, and that the query is deterministic.
Status CheckMode(const ResultCacheOptions& cache, const ResultOptions& query, ResultMode mode);

const Dependency* FindUnversioned(std::span<const Dependency> dependencies);

// Checks that every dependency has a version, and was last updated at least settle_time ago.
Status CheckSettled(const ResultCacheOptions& cache, std::span<const Dependency> dependencies,
                    uint32_t now_unix_seconds);

Status CheckSize(const ResultCacheOptions& cache, uint64_t row_count, uint64_t byte_count);

inline Status InvalidatedMeanwhile() {
  return {StatusCode::kCancelled, "it was cleared while the query ran"};
}
Status ChangedMeanwhile(const Dependency& dependency);
Status Validate(const ResultCacheOptions& options);

}  // namespace datacache::internal
