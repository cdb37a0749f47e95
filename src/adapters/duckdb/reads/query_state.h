#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include <duckdb/main/client_context_state.hpp>

#include "adapters/duckdb/reads/query_files.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// What a DuckDB connection keeps for its current query, and its tenant. Thread-safe.
class DuckDbQueryState final : public duckdb::ClientContextState {
 public:
  static duckdb::shared_ptr<DuckDbQueryState> Of(duckdb::ClientContext& context);
  static duckdb::shared_ptr<DuckDbQueryState> Of(OpenerPtr opener);  // or null

  // Null outside a query, where nothing is shared between opens.
  static std::shared_ptr<QueryFiles> FilesOf(OpenerPtr opener, const duckdb::FileSystem& system);
  static std::string TenantOf(OpenerPtr opener);

  void QueryBegin(duckdb::ClientContext& context) override;
  void QueryEnd() override;
  using duckdb::ClientContextState::QueryEnd;

  std::shared_ptr<QueryContext> query() const;
  void SetTenant(std::string tenant);

  // Runs `action` when the query ends. False, and no change, if there is one for `key` already.
  bool AtQueryEnd(std::string key, std::function<void()> action);

 private:
  mutable Mutex mutex_;
  std::string tenant_ ABSL_GUARDED_BY(mutex_);
  std::shared_ptr<QueryContext> query_ ABSL_GUARDED_BY(mutex_) = std::make_shared<QueryContext>();
  std::map<const duckdb::FileSystem*, std::shared_ptr<QueryFiles>> files_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, std::function<void()>> end_actions_ ABSL_GUARDED_BY(mutex_);
};

bool IsInQuery(duckdb::ClientContext& context);

}  // namespace datacache::internal
