#pragma once

#include <memory>
#include <span>

#include "result/result_store.h"

namespace datacache::internal {

// Plans a query from its cached pieces, for ResultCache::PlanPartitions. The plan then collects the
// pieces that the host computes, and stores them.
PartitionPlan NewPartitionPlan(const std::shared_ptr<ResultStore>& store, const QueryKey& key,
                               std::span<const Dependency> partitions,
                               std::span<const Dependency> others, const ResultOptions& options);

}  // namespace datacache::internal
