// Whether a query may use the ResultCache, and whether its result is kept. Each refusal says why.
#pragma once

#include <chrono>
#include <cstdint>
#include <span>

#include "datacache/result_cache.h"

namespace datacache::internal {

// The switches, and the query's own word that it is deterministic.
Status CheckMode(const ResultCacheOptions& cache, const ResultOptions& query, ResultMode mode);

const Dependency* FindUnversioned(std::span<const Dependency> dependencies);

// Whether they all have versions, and have not been updated lately.
Status CheckSettled(const ResultCacheOptions& cache, std::span<const Dependency> dependencies,
                    uint32_t now_unix_seconds);

Status CheckSize(const ResultCacheOptions& cache, uint64_t row_count, uint64_t byte_count);

inline Status ClearedMeanwhile() {
  return {StatusCode::kCancelled, "it was cleared while the query ran"};
}
Status ChangedMeanwhile(const Dependency& dependency);
Status Validate(const ResultCacheOptions& options);

}  // namespace datacache::internal
