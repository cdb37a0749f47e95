// Finds and stores a query's results on the node that owns the query. Without a cluster, that is
// this node. A result from another node is validated like one that is stored here.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "result/result_store.h"

namespace datacache::internal {

// These work like ResultStore's FindWhole, FindPieces and Put. A call to a remote owner ends when
// `caller` does. If FindWhole is given `current`, the owner does not send a result that is invalid
// for those versions. The returned StoredResult then has only its dependencies, which show what
// changed.
ResultStore::Stored FindWhole(ResultStore& store, const std::string& key,
                              std::optional<std::span<const Dependency>> current,
                              const CallContext& caller, MissReason& reason);
std::vector<ResultStore::Stored> FindPieces(ResultStore& store, const std::string& key,
                                            std::span<const Dependency> partitions,
                                            const DependencySet& others);
Status PutResults(ResultStore& store, const std::string& key,
                  std::span<const ResultStore::Stored> results, const CallContext& caller = {});

// These answer such calls on the owner. They never ask a further node.
Result<PeerResults> ServeFind(ResultStore& store, const PeerResultQuery& query);
Status ServeStore(ResultStore& store, const std::string& key, const PeerResults& results,
                  std::chrono::milliseconds longest_transit);

}  // namespace datacache::internal
