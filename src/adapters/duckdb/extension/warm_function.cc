// datacache_warm reads whole files through DuckDB's own file systems, and so through the cache.
//
// DuckDB draws its progress bar and looks for an interrupt only between the chunks of a scan. So an
// inner function gives a row for each few megabytes, and datacache_warm keeps one for each file.
#include <algorithm>
#include <atomic>

#include <duckdb/parser/tableref/subqueryref.hpp>

#include "adapters/duckdb/extension/database_cache.h"
#include "adapters/duckdb/extension/features.h"
#include "adapters/duckdb/extension/row_function.h"
#include "adapters/duckdb/reads/cached_reads.h"
#include "adapters/duckdb/reads/query_state.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kWarmStepBytes = 2 << 20;
constexpr uint64_t kProgressPerFile = 1 << 20;

struct WarmCall final : duckdb::TableFunctionData {
  std::vector<std::string> patterns;
};

struct WarmRun final : duckdb::GlobalTableFunctionState {
  duckdb::idx_t MaxThreads() const override { return std::max<size_t>(files.size(), 1); }

  SetupPtr setup;
  std::vector<duckdb::OpenFileInfo> files;
  std::atomic<size_t> next_file = 0;
  std::atomic<size_t> done_count = 0;
  std::atomic<uint64_t> progress = 0;
};

// The file that one thread is reading.
struct WarmThread final : duckdb::LocalTableFunctionState {
  duckdb::unique_ptr<duckdb::FileHandle> handle;
  std::string name;
  std::string outcome;
  uint64_t size_bytes = 0;
  uint64_t offset = 0;
  uint64_t progress = 0;
  std::vector<std::byte> buffer;
};

duckdb::unique_ptr<duckdb::FunctionData> BindWarmSteps(duckdb::ClientContext& /*context*/,
                                                       duckdb::TableFunctionBindInput& input,
                                                       duckdb::vector<duckdb::LogicalType>& types,
                                                       duckdb::vector<SqlName>& names) {
  AddColumns({{"file", duckdb::LogicalType::VARCHAR},
              {"size_bytes", duckdb::LogicalType::UBIGINT},
              {"outcome", duckdb::LogicalType::VARCHAR}},
             types, names);
  auto call = duckdb::make_uniq<WarmCall>();
  const duckdb::Value& list = input.inputs[0];
  const auto is_null = [](const duckdb::Value& value) { return value.IsNull(); };
  if (list.IsNull() || std::ranges::any_of(duckdb::ListValue::GetChildren(list), is_null))
    throw duckdb::InvalidInputException("datacache_warm cannot load NULL");
  for (const duckdb::Value& pattern : duckdb::ListValue::GetChildren(list))
    call->patterns.push_back(pattern.ToString());
  return call;
}

duckdb::unique_ptr<duckdb::GlobalTableFunctionState> BeginWarming(
    duckdb::ClientContext& context, duckdb::TableFunctionInitInput& input) {
  auto run = duckdb::make_uniq<WarmRun>();
  run->setup = DatabaseCache::Of(*context.db)->RequireSetup();
  DuckDbQueryState::Of(context)->is_warming = true;
  for (const std::string& pattern : input.bind_data->Cast<WarmCall>().patterns) {
    const auto found = duckdb::FileSystem::GetFileSystem(context).GlobFiles(pattern);
    run->files.insert(run->files.end(), found.begin(), found.end());
  }
  return run;
}

duckdb::unique_ptr<duckdb::LocalTableFunctionState> BeginWarmThread(
    duckdb::ExecutionContext& /*context*/, duckdb::TableFunctionInitInput& /*input*/,
    duckdb::GlobalTableFunctionState* /*run*/) {
  return duckdb::make_uniq<WarmThread>();
}

void OpenToWarm(duckdb::ClientContext& context, const duckdb::OpenFileInfo& file,
                WarmThread& thread) {
  using Flags = duckdb::FileFlags;
  thread.handle = duckdb::FileSystem::GetFileSystem(context).OpenFile(
      file, Flags::FILE_FLAGS_READ | Flags::FILE_FLAGS_PARALLEL_ACCESS);
  duckdb::FileSystem& system = thread.handle->file_system;
  thread.name = CacheNameOf(file.path);
  thread.size_bytes = thread.handle->GetFileSize();
  thread.progress = 0;
  if (dynamic_cast<CachedReads*>(&system) == nullptr) {
    thread.outcome = "skipped: it is a local file";
  } else if (thread.size_bytes > 0 &&
             system.GetVersionTag(*thread.handle).starts_with(kUnversionedTag)) {
    thread.outcome = "skipped: it has no version";
  } else {
    thread.outcome = "loaded";
  }
  thread.offset = thread.outcome == "loaded" ? 0 : thread.size_bytes;
}

void WarmStep(duckdb::ClientContext& context, duckdb::TableFunctionInput& input,
              duckdb::DataChunk& output) {
  auto& run = input.global_state->Cast<WarmRun>();
  auto& thread = input.local_state->Cast<WarmThread>();
  if (!thread.handle) {
    const size_t index = run.next_file++;
    if (index >= run.files.size()) return;
    OpenToWarm(context, run.files[index], thread);
  }
  thread.buffer.resize(std::min(kWarmStepBytes, thread.size_bytes - thread.offset));
  if (!thread.buffer.empty())
    thread.handle->Read(thread.buffer.data(), thread.buffer.size(), thread.offset);
  thread.offset += thread.buffer.size();
  const uint64_t progress = kProgressPerFile * (thread.offset / kWarmStepBytes + 1) /
                            (thread.size_bytes / kWarmStepBytes + 1);
  run.progress += progress - std::exchange(thread.progress, progress);
  AppendRow(output,
            {TextValue(thread.name), duckdb::Value::UBIGINT(thread.size_bytes), thread.outcome});
  if (thread.offset < thread.size_bytes) return;
  thread.handle.reset();
  if (++run.done_count < run.files.size()) return;
  if (const Status flushed = run.setup->cache->Flush(); !flushed.ok()) ThrowForDuckDb(flushed);
}

double WarmProgress(duckdb::ClientContext& /*context*/, const duckdb::FunctionData* /*call*/,
                    const duckdb::GlobalTableFunctionState* state) {
  const auto& run = state->Cast<WarmRun>();
  return 100.0 * static_cast<double>(run.progress) /
         static_cast<double>(kProgressPerFile * run.MaxThreads());
}

duckdb::unique_ptr<duckdb::TableRef> ReplaceWarm(duckdb::ClientContext& context,
                                                 duckdb::TableFunctionBindInput& input) {
  const duckdb::Value& given = input.inputs[0];
  const duckdb::Value patterns = given.type().id() == duckdb::LogicalTypeId::LIST
                                     ? given
                                     : duckdb::Value::LIST(duckdb::LogicalType::VARCHAR, {given});
  return duckdb::make_uniq<duckdb::SubqueryRef>(
      ParseSelect(context, "SELECT DISTINCT * FROM system.main.datacache_warm_steps(" +
                               patterns.ToSQLString() + ") ORDER BY file"));
}

}  // namespace

void AddWarmFunction(duckdb::ExtensionLoader& loader) {
  const duckdb::LogicalType text = duckdb::LogicalType::VARCHAR;
  using Types = duckdb::vector<duckdb::LogicalType>;
  duckdb::TableFunction steps("datacache_warm_steps", Types{duckdb::LogicalType::LIST(text)},
                              WarmStep, BindWarmSteps, BeginWarming, BeginWarmThread);
  steps.table_scan_progress = WarmProgress;
  loader.RegisterFunction(std::move(steps));

  duckdb::TableFunctionSet overloads("datacache_warm");
  for (const duckdb::LogicalType& type : {text, duckdb::LogicalType::LIST(text)}) {
    duckdb::TableFunction function("datacache_warm", Types{type}, nullptr);
    function.bind_replace = ReplaceWarm;
    overloads.AddFunction(std::move(function));
  }
  loader.RegisterFunction(std::move(overloads));
}

}  // namespace datacache::internal
