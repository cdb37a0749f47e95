#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include <duckdb/common/file_opener.hpp>
#include <duckdb/main/client_context_state.hpp>

#include "datacache/http.h"
#include "datacache/query_context.h"

namespace datacache::internal {

// What a DuckDB connection keeps for its current query. Thread-safe.
class DuckDbQueryState final : public duckdb::ClientContextState {
 public:
  static duckdb::shared_ptr<DuckDbQueryState> Of(duckdb::ClientContext& context);
  static duckdb::shared_ptr<DuckDbQueryState> Of(
      duckdb::optional_ptr<duckdb::FileOpener> opener);  // or null

  void QueryBegin(duckdb::ClientContext& context) override;
  void QueryEnd() override;
  using duckdb::ClientContextState::QueryEnd;

  std::shared_ptr<QueryContext> query() const;

  // DuckDB opens a file several times in a query, once for each thread. This asks the server the
  // first time, which also gives them all the same version. Outside a query it always asks.
  Result<OpenedFile> Open(const HttpClient& client, const std::string& url, bool in_query);

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<QueryContext> query_ = std::make_shared<QueryContext>();
  std::map<std::pair<const HttpClient*, std::string>, OpenedFile> opened_;
};

}  // namespace datacache::internal
