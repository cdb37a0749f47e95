// Finds and stores a query's results on the node that owns it, which without a cluster is this one.
// What comes from another node is validated like anything that is stored here.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "result/result_store.h"

namespace datacache::internal {

// As ResultStore's calls of the same names. With `current`, an owner does not send a result that is
// not valid for it; the StoredResult then has only its dependencies, which differ. A call to
// the owner ends with `caller`.
ResultStore::Stored FindWhole(ResultStore& store, const std::string& key,
                              std::optional<std::span<const Dependency>> current,
                              const CallContext& caller, MissReason& reason);
std::vector<ResultStore::Stored> FindPieces(ResultStore& store, const std::string& key,
                                            std::span<const Dependency> partitions,
                                            const DependencySet& others);
Status PutResults(ResultStore& store, const std::string& key,
                  std::span<const ResultStore::Stored> results, const CallContext& caller = {});

// The owner's side. These never ask a further node.
Result<PeerResults> ServeFind(ResultStore& store, const PeerResultQuery& query);
Status ServeStore(ResultStore& store, const std::string& key, const PeerResults& results,
                  std::chrono::milliseconds longest_transit);

}  // namespace datacache::internal
