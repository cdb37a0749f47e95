#pragma once

#include <memory>
#include <string>
#include <thread>

#include <duckdb/main/connection.hpp>

#include "adapters/duckdb/extension/query_plan.h"

namespace datacache::internal {

// Lets a QueryRun see the plan that it executes. Call it once for each database.
void WatchPlans(duckdb::DatabaseInstance& database);

// One execution of a query, on a connection that stands in for the user's: it has the same
// settings, variables and temporary objects. A table function cannot run a query on its own
// connection. For one thread at a time.
class QueryRun {
 public:
  // What the plan that really ran depends on.
  struct Inputs {
    QueryKey key;
    std::vector<Dependency> versions;
  };

  // Starts the query. An interrupt of `user` interrupts it too. This and Next throw its errors.
  QueryRun(duckdb::ClientContext& user, const std::string& sql);
  ~QueryRun();

  duckdb::unique_ptr<duckdb::DataChunk> Next();  // null at the end
  Result<Inputs> inputs() const;

 private:
  struct Stream;

  duckdb::Connection connection_;
  std::jthread interrupter_;
  std::unique_ptr<Stream> stream_;
};

}  // namespace datacache::internal
