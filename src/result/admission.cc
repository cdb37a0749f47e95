#include "result/admission.h"

#include "base/text.h"

namespace datacache::internal {
namespace {

std::string NameOf(const Dependency& dependency) {
  return dependency.partition.empty()
             ? Concat("table ", dependency.table)
             : Concat("partition ", dependency.partition, " of table ", dependency.table);
}

}  // namespace

Status CheckMode(const ResultCacheOptions& cache, const ResultOptions& query, ResultMode mode) {
  const bool is_on =
      mode == ResultMode::kWhole
          ? cache.allow_whole_results && query.use_whole_results.value_or(cache.use_whole_results)
          : cache.allow_partition_results &&
                query.use_partition_results.value_or(cache.use_partition_results);
  if (!cache.enabled || !is_on) {
    return {StatusCode::kDisabled, Concat(mode == ResultMode::kWhole ? "whole" : "partition",
                                          " results are switched off")};
  }
  if (!query.deterministic)
    return {StatusCode::kNonDeterministic, "the query is marked non-deterministic"};
  return {};
}

const Dependency* FindUnversioned(std::span<const Dependency> dependencies) {
  for (const Dependency& dependency : dependencies) {
    if (!dependency.version.known()) return &dependency;
  }
  return nullptr;
}

Status CheckSettled(const ResultCacheOptions& cache, std::span<const Dependency> dependencies,
                    uint32_t now_unix_seconds) {
  if (const Dependency* const unversioned = FindUnversioned(dependencies)) {
    return {StatusCode::kUnversioned, Concat(NameOf(*unversioned), " has no version")};
  }
  for (const Dependency& dependency : dependencies) {
    const int64_t age =
        now_unix_seconds -
        std::chrono::floor<std::chrono::seconds>(dependency.updated_at.time_since_epoch()).count();
    if (cache.settle_time.count() > 0 && age < cache.settle_time.count()) {
      return {StatusCode::kTooRecent,
              Concat(NameOf(dependency), " was updated ", age, " s ago, within the last ",
                     cache.settle_time.count())};
    }
  }
  return {};
}

Status CheckSize(const ResultCacheOptions& cache, uint64_t row_count, uint64_t byte_count) {
  if (row_count > cache.max_row_count) {
    return {StatusCode::kTooLarge,
            Concat("the result has ", row_count, " rows; the most is ", cache.max_row_count)};
  }
  if (byte_count > cache.max_result_bytes) {
    return {StatusCode::kTooLarge,
            Concat("the result has ", byte_count, " bytes; the most is ", cache.max_result_bytes)};
  }
  return {};
}

Status ChangedMeanwhile(const Dependency& dependency) {
  return {StatusCode::kSourceChanged, Concat(NameOf(dependency), " changed while the query ran")};
}

Status Validate(const ResultCacheOptions& options) {
  if (options.settle_time.count() < 0) {
    return InvalidArgument("result_cache.settle_time is ", options.settle_time.count(),
                           " s; it must be 0 or more");
  }
  constexpr std::chrono::seconds kCentury = std::chrono::years(100);
  if (options.idle_expiry &&
      (options.idle_expiry->count() <= 0 || *options.idle_expiry > kCentury)) {
    return InvalidArgument("result_cache.idle_expiry is ", options.idle_expiry->count(),
                           " s; it must be from 1 s to 100 years, or unset");
  }
  if (options.elasticity_bytes > UINT64_MAX - options.capacity_bytes) {
    return InvalidArgument(
        "result_cache.capacity_bytes and elasticity_bytes must add up to less than 2^64");
  }
  return {};
}

}  // namespace datacache::internal
