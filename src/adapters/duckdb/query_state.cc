#include "adapters/duckdb/query_state.h"

#include <duckdb/main/client_context.hpp>

#include "datacache/duckdb.h"

namespace datacache {
namespace internal {

constexpr size_t kMaxRememberedUrls = 65536;

duckdb::shared_ptr<DuckDbQueryState> DuckDbQueryState::Of(duckdb::ClientContext& context) {
  return context.registered_state->GetOrCreate<DuckDbQueryState>("datacache");
}

duckdb::shared_ptr<DuckDbQueryState> DuckDbQueryState::Of(
    duckdb::optional_ptr<duckdb::FileOpener> opener) {
  auto context = duckdb::FileOpener::TryGetClientContext(opener);
  return context ? Of(*context) : nullptr;
}

void DuckDbQueryState::QueryBegin(duckdb::ClientContext& /*context*/) {
  const std::lock_guard lock(mutex_);
  query_ = std::make_shared<QueryContext>();
  opened_.clear();
}

void DuckDbQueryState::QueryEnd() {
  const std::lock_guard lock(mutex_);
  opened_.clear();
}

std::shared_ptr<QueryContext> DuckDbQueryState::query() const {
  const std::lock_guard lock(mutex_);
  return query_;
}

Result<OpenedFile> DuckDbQueryState::Open(const HttpClient& client, const std::string& url,
                                          bool in_query) {
  if (!in_query) return client.Open(url);
  const std::pair key(&client, url);
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = opened_.find(key); found != opened_.end()) return found->second;
  }
  Result<OpenedFile> file = client.Open(url);
  const std::lock_guard lock(mutex_);
  if (!file.ok() || opened_.size() >= kMaxRememberedUrls) return file;
  return opened_.try_emplace(key, *std::move(file)).first->second;
}

}  // namespace internal

ReadCounters QueryCounters(duckdb::Connection& connection) {
  return internal::DuckDbQueryState::Of(*connection.context)->query()->counters();
}

}  // namespace datacache
