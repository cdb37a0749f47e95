#include "adapters/duckdb/reads/query_state.h"

#include <duckdb/main/client_context.hpp>

#include "datacache/duckdb.h"

namespace datacache {
namespace internal {

bool IsInQuery(duckdb::ClientContext& context) {
  return context.transaction.HasActiveTransaction() &&
         context.transaction.GetActiveQuery() != duckdb::MAXIMUM_QUERY_ID;
}

duckdb::shared_ptr<DuckDbQueryState> DuckDbQueryState::Of(duckdb::ClientContext& context) {
  return context.registered_state->GetOrCreate<DuckDbQueryState>("datacache");
}

duckdb::shared_ptr<DuckDbQueryState> DuckDbQueryState::Of(OpenerPtr opener) {
  auto context = duckdb::FileOpener::TryGetClientContext(opener);
  return context ? Of(*context) : nullptr;
}

std::shared_ptr<QueryFiles> DuckDbQueryState::FilesOf(OpenerPtr opener,
                                                      const duckdb::FileSystem& system) {
  auto context = duckdb::FileOpener::TryGetClientContext(opener);
  if (!context || !IsInQuery(*context)) return nullptr;
  DuckDbQueryState& state = *Of(*context);  // the connection keeps it alive
  const MutexLock lock(state.mutex_);
  std::shared_ptr<QueryFiles>& files = state.files_[&system];
  if (!files) files = std::make_shared<QueryFiles>();
  return files;
}

std::string DuckDbQueryState::TenantOf(OpenerPtr opener) {
  const auto state = Of(opener);
  if (!state) return "";
  const DuckDbQueryState& own = *state;
  const MutexLock lock(own.mutex_);
  return own.tenant_;
}

void DuckDbQueryState::QueryBegin(duckdb::ClientContext& /*context*/) {
  QueryEnd();
  const MutexLock lock(mutex_);
  query_ = std::make_shared<QueryContext>();
}

void DuckDbQueryState::QueryEnd() {
  is_warming = false;
  MutexLock lock(mutex_);
  const auto files = std::exchange(files_, {});
  const auto actions = std::exchange(end_actions_, {});
  lock.unlock();
  for (const auto& [key, action] : actions) action();
}

std::shared_ptr<QueryContext> DuckDbQueryState::query() const {
  const MutexLock lock(mutex_);
  return query_;
}

void DuckDbQueryState::SetTenant(std::string tenant) {
  const MutexLock lock(mutex_);
  tenant_ = std::move(tenant);
}

bool DuckDbQueryState::AtQueryEnd(std::string key, std::function<void()> action) {
  const MutexLock lock(mutex_);
  return end_actions_.try_emplace(std::move(key), std::move(action)).second;
}

}  // namespace internal

void SetTenant(duckdb::Connection& connection, std::string tenant) {
  internal::DuckDbQueryState::Of(*connection.context)->SetTenant(std::move(tenant));
}

ReadCounters QueryCounters(duckdb::Connection& connection) {
  return internal::DuckDbQueryState::Of(*connection.context)->query()->counters();
}

}  // namespace datacache
