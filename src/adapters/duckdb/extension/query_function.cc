// datacache_query answers from the ResultCache, and datacache_last_query says what it did.
//
// A query that cannot be kept is bound in place, as a subquery. Any other is looked up when it is
// executed. On a miss its rows stream through, and are stored if they are all read.
#include <optional>

#include <duckdb/common/serializer/binary_deserializer.hpp>
#include <duckdb/common/serializer/memory_stream.hpp>
#include <duckdb/main/client_context_state.hpp>
#include <duckdb/parser/tableref/subqueryref.hpp>
#include <duckdb/planner/binder.hpp>

#include "adapters/duckdb/extension/database_cache.h"
#include "adapters/duckdb/extension/features.h"
#include "adapters/duckdb/extension/file_versions.h"
#include "adapters/duckdb/extension/query_run.h"
#include "adapters/duckdb/extension/row_function.h"
#include "adapters/duckdb/extension/serialized.h"
#include "base/byte_codec.h"

namespace datacache::internal {
namespace {

// What became of a connection's latest call. A statement may have several, on several threads.
class LastQuery final : public duckdb::ClientContextState {
 public:
  static duckdb::shared_ptr<LastQuery> Of(duckdb::ClientContext& context) {
    return context.registered_state->GetOrCreate<LastQuery>("datacache_last_query");
  }

  void Set(const std::string& sql, const char* outcome, std::string reason = {}) {
    const MutexLock lock(mutex_);
    rows_ = {{TextValue(sql), outcome, TextValue(std::move(reason))}};
  }
  std::vector<Row> rows() const {
    const MutexLock lock(mutex_);
    return rows_;
  }

  // DuckDB calls the two bind functions one after the other, and the first leaves this.
  std::optional<KeepableQuery> examined;

 private:
  mutable Mutex mutex_;
  std::vector<Row> rows_ ABSL_GUARDED_BY(mutex_);
};

struct QueryCall final : duckdb::TableFunctionData {
  bool SupportStatementCache() const override { return false; }

  std::string sql;
  KeepableQuery query;
};

// A result is its chunks, each serialized and after its length.
class QueryScan final : public duckdb::GlobalTableFunctionState {
 public:
  QueryScan(duckdb::ClientContext& context, const QueryCall& call)
      : call_(call),
        last_(LastQuery::Of(context)),
        setup_(DatabaseCache::Of(*context.db)->RequireSetup()),
        key_(KeyOfQuery(context, call.sql)) {
    const auto versions = VersionsOf(context, call.query.files, std::chrono::system_clock::now());
    if (versions.ok()) stored_ = setup_->cache->result_cache().Lookup(key_, *versions).result;
    if (stored_) unread_ = ByteReader(stored_->bytes);
    last_->Set(call.sql, stored_ ? "hit" : "not kept", stored_ ? "" : "its rows were not all read");
  }

  void Next(duckdb::ClientContext& context, duckdb::DataChunk& output) {
    chunk_ = stored_ ? NextStored() : NextComputed(context);
    if (!chunk_) return;
    if (chunk_->GetTypes() != call_.query.types)
      throw duckdb::IOException(
          "datacache_query: a file's columns changed while the query was starting");
    output.Reference(*chunk_);
  }

 private:
  duckdb::unique_ptr<duckdb::DataChunk> NextStored() {
    if (!unread_.has_more()) return nullptr;
    const std::string_view bytes = unread_.NextLongText();
    duckdb::MemoryStream stream(
        reinterpret_cast<duckdb::data_ptr_t>(const_cast<char*>(bytes.data())), bytes.size());
    duckdb::BinaryDeserializer in(stream);
    auto chunk = duckdb::make_uniq<duckdb::DataChunk>();
    in.Begin();
    chunk->Deserialize(in);
    in.End();
    return chunk;
  }

  duckdb::unique_ptr<duckdb::DataChunk> NextComputed(duckdb::ClientContext& context) {
    if (has_ended_) return nullptr;
    if (!run_) run_.emplace(context, call_.sql);
    duckdb::unique_ptr<duckdb::DataChunk> chunk = run_->Next();
    if (!writer_ && refusal_.ok()) BeginStoring();
    if (chunk && refusal_.ok()) refusal_ = Store(*chunk);
    if (!chunk && refusal_.ok()) refusal_ = Commit();
    if (!chunk || !refusal_.ok())
      last_->Set(call_.sql, refusal_.ok() ? "stored" : "not kept", refusal_.message());
    has_ended_ = !chunk;
    if (has_ended_) run_.reset();
    return chunk;
  }

  // Only the query that was examined is known to be deterministic, so the key must be the same.
  void BeginStoring() {
    Result<QueryRun::Inputs> inputs = run_->inputs();
    refusal_ = inputs.status();
    if (inputs.ok() && inputs->key.context != key_.context)
      refusal_ = {StatusCode::kCancelled, "a setting or a catalog changed while it was starting"};
    if (!refusal_.ok()) return;
    versions_ = std::move(inputs->versions);
    writer_ = setup_->cache->result_cache().BeginInsert(key_, versions_);
  }

  Status Store(const duckdb::DataChunk& chunk) {
    std::string bytes;
    AppendLongText(bytes, Serialized(chunk));
    Status appended = writer_->Append(bytes, chunk.size());
    if (appended.code() != StatusCode::kTooLarge) return appended;
    return {appended.code(), "its result is too large for datacache_memory_size"};
  }

  Status Commit() {
    if (AreLocalFilesUnchanged(versions_)) return writer_->Commit();
    return {StatusCode::kSourceChanged, "a file changed while it ran"};
  }

  const QueryCall& call_;
  const duckdb::shared_ptr<LastQuery> last_;
  const SetupPtr setup_;
  const QueryKey key_;
  duckdb::unique_ptr<duckdb::DataChunk> chunk_;  // which the output refers to

  std::shared_ptr<const QueryResult> stored_;
  ByteReader unread_{std::string_view()};

  std::optional<QueryRun> run_;
  std::vector<Dependency> versions_;
  std::optional<ResultWriter> writer_;
  Status refusal_;
  bool has_ended_ = false;
};

// Returning null leads DuckDB on to BindQuery.
duckdb::unique_ptr<duckdb::TableRef> RunUnlessKeepable(duckdb::ClientContext& context,
                                                       duckdb::TableFunctionBindInput& input) {
  if (input.inputs[0].IsNull())
    throw duckdb::InvalidInputException("datacache_query cannot run NULL");
  const std::string sql = input.inputs[0].ToString();
  if (input.binder) input.binder->SetAlwaysRequireRebind();
  const DatabaseCache::State state = DatabaseCache::Of(*context.db)->state();
  Result<KeepableQuery> query =
      state.setup ? ExamineQuery(context, sql) : Status(StatusCode::kDisabled, state.why_off);
  if (query.ok()) {
    LastQuery::Of(context)->examined = *std::move(query);
    return nullptr;
  }
  LastQuery::Of(context)->Set(sql, "not kept", query.status().message());
  return duckdb::make_uniq<duckdb::SubqueryRef>(ParseSelect(context, sql));
}

duckdb::unique_ptr<duckdb::FunctionData> BindQuery(duckdb::ClientContext& context,
                                                   duckdb::TableFunctionBindInput& input,
                                                   duckdb::vector<duckdb::LogicalType>& types,
                                                   duckdb::vector<SqlName>& names) {
  std::optional<KeepableQuery> examined =
      std::exchange(LastQuery::Of(context)->examined, std::nullopt);
  if (!examined) throw duckdb::NotImplementedException("datacache_query cannot be deserialized");
  auto call = duckdb::make_uniq<QueryCall>();
  call->sql = input.inputs[0].ToString();
  call->query = *std::move(examined);
  types = call->query.types;
  names = call->query.names;
  duckdb::QueryResult::DeduplicateColumns(names);
  return call;
}

duckdb::unique_ptr<duckdb::GlobalTableFunctionState> BeginScan(
    duckdb::ClientContext& context, duckdb::TableFunctionInitInput& input) {
  return duckdb::make_uniq<QueryScan>(context, input.bind_data->Cast<QueryCall>());
}

void ScanQuery(duckdb::ClientContext& context, duckdb::TableFunctionInput& input,
               duckdb::DataChunk& output) {
  input.global_state->Cast<QueryScan>().Next(context, output);
}

}  // namespace

void AddQueryFunctions(duckdb::ExtensionLoader& loader) {
  const duckdb::LogicalType text = duckdb::LogicalType::VARCHAR;
  WatchPlans(loader.GetDatabaseInstance());
  duckdb::TableFunction query("datacache_query", duckdb::vector<duckdb::LogicalType>{text},
                              ScanQuery, BindQuery, BeginScan);
  query.bind_replace = RunUnlessKeepable;
  loader.RegisterFunction(std::move(query));
  loader.RegisterFunction(RowFunction(
      "datacache_last_query", {}, {{"query", text}, {"outcome", text}, {"reason", text}},
      [](duckdb::ClientContext& context, const Row&) { return LastQuery::Of(context)->rows(); }));
}

}  // namespace datacache::internal
