#include "adapters/duckdb/extension/query_run.h"

#include <chrono>

#include <duckdb/catalog/catalog_search_path.hpp>
#include <duckdb/main/client_context_state.hpp>
#include <duckdb/main/client_data.hpp>
#include <duckdb/optimizer/optimizer_extension.hpp>

#include "adapters/duckdb/extension/file_versions.h"
#include "base/return_if_error.h"
#include "base/sync/mutex.h"

#if DATACACHE_DUCKDB_2_0
#include <duckdb/main/query_result_stream.hpp>
#endif

namespace datacache::internal {
namespace {

constexpr const char* kRunState = "datacache_run";

// Only the connection of a QueryRun has this.
struct RunState final : duckdb::ClientContextState {
  std::string sql;
  std::chrono::system_clock::time_point began = std::chrono::system_clock::now();
  Result<QueryRun::Inputs> inputs = Status(StatusCode::kUnsupported, "DuckDB's optimizer is off");
};

Result<QueryRun::Inputs> InputsOf(duckdb::ClientContext& context, duckdb::LogicalOperator& plan,
                                  const RunState& run) {
  const Result<ScannedFiles> files = FilesOfPlan(plan);
  RETURN_IF_ERROR(files);
  Result<std::vector<Dependency>> versions = VersionsOf(context, *files, run.began);
  RETURN_IF_ERROR(versions);
  return QueryRun::Inputs{KeyOfQuery(context, run.sql), *std::move(versions)};
}

// A query resolves each file's version once, so these are the versions that its scans then read.
void NotePlan(duckdb::OptimizerExtensionInput& input,
              duckdb::unique_ptr<duckdb::LogicalOperator>& plan) {
  if (const auto run = input.context.registered_state->Get<RunState>(kRunState))
    run->inputs = InputsOf(input.context, *plan, *run);
}

void StandInFor(duckdb::ClientContext& user, duckdb::ClientContext& own) {
  own.config = user.config;
  own.config.enable_progress_bar = false;
  own.config.enable_profiler = false;
  own.config.get_result_collector = nullptr;
  duckdb::ClientData& data = duckdb::ClientData::Get(own);
  data.temporary_objects = duckdb::ClientData::Get(user).temporary_objects;
  data.catalog_search_path = duckdb::make_uniq<duckdb::CatalogSearchPath>(
      own, duckdb::ClientData::Get(user).catalog_search_path->GetSetPaths());
}

}  // namespace

struct QueryRun::Stream {
#if DATACACHE_DUCKDB_2_0
  Stream(duckdb::Connection& connection, const std::string& sql) {
    duckdb::unique_ptr<duckdb::QueryResult> submitted = connection.Submit(sql);
    submitted->ThrowIfError();
    result = std::make_unique<duckdb::QueryResultStream<>>(std::move(submitted));
  }
  std::unique_ptr<duckdb::QueryResultStream<>> result;
#else
  Stream(duckdb::Connection& connection, const std::string& sql)
      : result(connection.SendQuery(sql)) {}
  duckdb::unique_ptr<duckdb::QueryResult> result;
#endif

  void ThrowIfFailed() const {
    if (result->HasError()) result->GetErrorObject().Throw();
  }
};

void WatchPlans(duckdb::DatabaseInstance& database) {
  duckdb::OptimizerExtension extension;
  extension.pre_optimize_function = NotePlan;
  duckdb::OptimizerExtension::Register(database.config, std::move(extension));
}

QueryRun::QueryRun(duckdb::ClientContext& user, const std::string& sql) : connection_(*user.db) {
  StandInFor(user, *connection_.context);
  connection_.context->registered_state->GetOrCreate<RunState>(kRunState)->sql = sql;
  interrupter_ = std::jthread([this, &user](const std::stop_token& stop) {
    Mutex mutex;
    CondVar never;
    for (MutexLock lock(mutex); !stop.stop_requested();) {
      never.wait_for(lock, stop, std::chrono::milliseconds(20), [] { return false; });
      if (user.IsInterrupted()) connection_.Interrupt();
    }
  });
  stream_ = std::make_unique<Stream>(connection_, sql);
  stream_->ThrowIfFailed();
}

QueryRun::~QueryRun() = default;

duckdb::unique_ptr<duckdb::DataChunk> QueryRun::Next() {
  duckdb::unique_ptr<duckdb::DataChunk> chunk = stream_->result->Fetch();
  stream_->ThrowIfFailed();
  return chunk && chunk->size() > 0 ? std::move(chunk) : nullptr;
}

Result<QueryRun::Inputs> QueryRun::inputs() const {
  return connection_.context->registered_state->Get<RunState>(kRunState)->inputs;
}

}  // namespace datacache::internal
