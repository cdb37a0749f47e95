#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include <duckdb/main/client_context_state.hpp>

#include "adapters/duckdb/reads/query_files.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// Our state in a DuckDB connection: its tenant, and the files and counters of its current query.
// Thread-safe. The end actions run, and the files are destroyed, outside its mutex.
class DuckDbQueryState final : public duckdb::ClientContextState {
 public:
  static duckdb::shared_ptr<DuckDbQueryState> Of(duckdb::ClientContext& context);
  static duckdb::shared_ptr<DuckDbQueryState> Of(OpenerPtr opener);  // or null

  // Returns null outside a query, where opens share nothing.
  static std::shared_ptr<QueryFiles> FilesOf(OpenerPtr opener, const duckdb::FileSystem& system);
  static std::string TenantOf(OpenerPtr opener);

  void QueryBegin(duckdb::ClientContext& context) override;
  void QueryEnd() override;
  using duckdb::ClientContextState::QueryEnd;

  std::shared_ptr<QueryContext> query() const;
  void SetTenant(std::string tenant);

  // Set for a query that only loads files. Its fills are synchronous, so that none is dropped.
  std::atomic<bool> is_warming = false;

  // Schedules `action` for the end of the query. Returns false, and does nothing, if `key` already
  // has an action.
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
