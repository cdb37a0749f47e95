#pragma once

#include <memory>
#include <span>
#include <string>

#include "result/result_store.h"

namespace datacache::internal {

// A whole result on its way into the store. The versions that it will be stored under are fixed
// when it begins, so a slow query cannot store its answer under later versions. Not thread-safe.
struct PendingResult {
  PendingResult(std::shared_ptr<ResultStore> result_store, std::string encoded_key,
                std::span<const Dependency> read, const ResultOptions& options,
                std::optional<Moment> begun = {});
  ~PendingResult() { FreeBuffer(); }

  Status Append(std::string_view bytes, uint64_t row_count);
  Status CommitBuffer();
  Status Commit(std::shared_ptr<const QueryResult> result, const CallContext& context = {});

  // Runs the host's recheck, if there is one, and fails if the versions have changed. Only the
  // first call runs it.
  Status Recheck();

  void Refuse(Status reason);
  Status Grow(std::string_view bytes);
  void FreeBuffer();

  const std::shared_ptr<ResultStore> store;
  const std::string key;
  const ResultCacheOptions limits;
  StoredResult stored;
  decltype(ResultOptions::recheck) recheck;
  QueryResult buffer;
  Status refusal;  // also an error once the result has been committed
};

// Makes a result shareable, and frees the spare capacity that its string grew.
std::shared_ptr<const QueryResult> ShareResult(QueryResult result);

}  // namespace datacache::internal
