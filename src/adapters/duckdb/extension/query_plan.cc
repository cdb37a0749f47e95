#include "adapters/duckdb/extension/query_plan.h"

#include <algorithm>
#include <set>

#include <duckdb/catalog/catalog_entry/scalar_function_catalog_entry.hpp>
#include <duckdb/common/multi_file/multi_file_states.hpp>
#include <duckdb/common/type_visitor.hpp>
#include <duckdb/main/attached_database.hpp>
#include <duckdb/main/config.hpp>
#include <duckdb/main/database_manager.hpp>
#include <duckdb/planner/binder.hpp>
#include <duckdb/planner/expression_iterator.hpp>
#include <duckdb/planner/logical_operator_visitor.hpp>
#include <duckdb/planner/operator/logical_get.hpp>

#include "adapters/duckdb/extension/row_function.h"
#include "adapters/duckdb/extension/serialized.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

Status NotKeepable(std::string reason) {
  return {StatusCode::kNonDeterministic, std::move(reason)};
}

bool ReadsOnlyListedFiles(const std::string& function) {
  static const std::set<std::string> kNames{"parquet_scan",
                                            "read_blob",
                                            "read_csv",
                                            "read_csv_auto",
                                            "read_json",
                                            "read_json_auto",
                                            "read_json_objects",
                                            "read_json_objects_auto",
                                            "read_ndjson",
                                            "read_ndjson_auto",
                                            "read_ndjson_objects",
                                            "read_parquet",
                                            "read_text"};
  return kNames.contains(function);
}

bool ReadsNothing(const std::string& function) {
  static const std::set<std::string> kNames{"generate_series", "json_each", "json_tree", "query",
                                            "query_table",     "range",     "repeat",    "unnest"};
  return kNames.contains(function);
}

// DuckDB does not mark a function that its client has registered, which may read anything. Python
// registers a closure, and the C API, which Node uses, adds data of its own.
bool IsClients(const duckdb::ScalarFunction& function) {
  using Plain = void (*)(duckdb::DataChunk&, duckdb::ExpressionState&, duckdb::Vector&);
  const duckdb::scalar_function_t code = function.GetFunctionCallback();
  return code && (function.HasExtraFunctionInfo() || code.target<Plain>() == nullptr);
}

// Nor does it mark every function that reads the clock or the surroundings. current_setting is one,
// because it can read a setting that the key leaves out.
bool IsDeterministic(duckdb::ScalarFunctionCatalogEntry& entry) {
  const std::string name = Spelling(entry.name);
  if (name == "age" || name == "getenv" || name == "json_serialize_plan" || name == "write_log" ||
      name.starts_with("current_")) {
    return false;
  }
  return std::ranges::all_of(entry.functions.functions, [](const auto& overload) {
#if DATACACHE_DUCKDB_2_0
    const duckdb::ScalarFunction& function = *overload;
#else
    const duckdb::ScalarFunction& function = overload;
#endif
    return function.GetStability() == duckdb::FunctionStability::CONSISTENT && !IsClients(function);
  });
}

// The binder shows each entry that it looks up, also inside views, macros and the arguments of
// table functions, which it evaluates and so leaves out of the plan.
Status CheckEntry(duckdb::CatalogEntry& entry) {
  const std::string name = Spelling(entry.name);
  if (!entry.ParentCatalog().IsDuckCatalog())
    return NotKeepable("it uses " + name + ", which belongs to another system's catalog");
  switch (entry.type) {
    case duckdb::CatalogType::TABLE_ENTRY:
      return NotKeepable("it reads the table " + name + ", which has no version");
    case duckdb::CatalogType::TABLE_FUNCTION_ENTRY:
      if (ReadsOnlyListedFiles(name) || ReadsNothing(name)) return {};
      return NotKeepable("it reads " + name + "(), which has no version");
    case duckdb::CatalogType::SCALAR_FUNCTION_ENTRY:
      if (IsDeterministic(entry.Cast<duckdb::ScalarFunctionCatalogEntry>())) return {};
      return NotKeepable("it calls " + name + "(), which is not deterministic");
    default:
      return {};
  }
}

// A time without a date gets the offset that its zone has today, which summer time changes.
bool HasTimeInZone(const duckdb::Expression& expression) {
#if DATACACHE_DUCKDB_2_0
  const duckdb::LogicalType& type = expression.GetReturnType();
#else
  const duckdb::LogicalType& type = expression.return_type;
#endif
  bool has_one = duckdb::TypeVisitor::Contains(type, duckdb::LogicalTypeId::TIME_TZ);
  duckdb::ExpressionIterator::EnumerateChildren(
      expression, [&](const duckdb::Expression& child) { has_one |= HasTimeInZone(child); });
  return has_one;
}

Status CheckOperator(duckdb::LogicalOperator& step) {
  if (step.type == duckdb::LogicalOperatorType::LOGICAL_SAMPLE)
    return NotKeepable("it takes a random sample");
  bool has_time_in_zone = false;
  duckdb::LogicalOperatorVisitor::EnumerateExpressions(
      step, [&](duckdb::unique_ptr<duckdb::Expression>* expression) {
        has_time_in_zone |= HasTimeInZone(**expression);
      });
  if (has_time_in_zone) return NotKeepable("it uses a TIMETZ, whose offset depends on the date");
  return {};
}

Status AddFilesOfScan(duckdb::LogicalGet& scan, ScannedFiles& files) {
#if DATACACHE_DUCKDB_2_0
  const std::string name = Spelling(scan.function.GetName());
#else
  const std::string name = scan.function.name;
#endif
  if (ReadsNothing(name)) return {};
  const auto* const data = dynamic_cast<duckdb::MultiFileBindData*>(scan.bind_data.get());
  if (!ReadsOnlyListedFiles(name) || data == nullptr || !data->file_list)
    return NotKeepable("it reads " + name + "(), which has no version");
  for (const auto& [parameter, value] : scan.named_parameters) {
    if (Spelling(parameter).find("rejects") != std::string::npos)
      return NotKeepable("it writes rejected rows to a table");
  }
  files.push_back(data->file_list->GetAllFiles());
  return {};
}

Status AddFiles(duckdb::LogicalOperator& plan, ScannedFiles& files) {
  RETURN_IF_ERROR(CheckOperator(plan));
  if (plan.type == duckdb::LogicalOperatorType::LOGICAL_GET)
    RETURN_IF_ERROR(AddFilesOfScan(plan.Cast<duckdb::LogicalGet>(), files));
  for (const auto& child : plan.children) RETURN_IF_ERROR(AddFiles(*child, files));
  return {};
}

// The run of a query turns the first two off, and ours decide nothing about an answer.
bool MayChangeAnswers(const std::string& setting) {
  return setting.find("progress_bar") == std::string::npos &&
         setting.find("profil") == std::string::npos && !setting.starts_with("datacache_");
}

}  // namespace

Result<KeepableQuery> ExamineQuery(duckdb::ClientContext& context, const std::string& sql) {
  const duckdb::unique_ptr<duckdb::SQLStatement> statement = ParseSelect(context, sql);
  if (!context.transaction.IsAutoCommit()) return NotKeepable("it runs inside a transaction");
  if (!statement->named_param_map.empty()) return NotKeepable("it has parameters");

  Status refusal;
  const duckdb::shared_ptr<duckdb::Binder> binder = duckdb::Binder::CreateBinder(context);
  binder->SetCatalogLookupCallback([&refusal](duckdb::CatalogEntry& entry) {
    if (refusal.ok()) refusal = CheckEntry(entry);
  });
  binder->SetBindingMode(duckdb::BindingMode::EXTRACT_REPLACEMENT_SCANS);
  duckdb::BoundStatement bound;
  try {
    bound = binder->Bind(*statement);
  } catch (const duckdb::CatalogException&) {
    return NotKeepable("it uses a name that only the query around it may know");
  }
  RETURN_IF_ERROR(refusal);
  // A path in quotes becomes a table function. Anything else is the client's, such as a relation in
  // a variable of Python's.
  for (const auto& [name, replacement] : binder->GetReplacementScans()) {
    if (replacement->type != duckdb::TableReferenceType::TABLE_FUNCTION ||
        replacement->external_dependency)
      return NotKeepable("it reads " + Spelling(name) + ", which has no version");
  }
  Result<ScannedFiles> files = FilesOfPlan(*bound.plan);
  RETURN_IF_ERROR(files);
  return KeepableQuery{std::move(bound.types), std::move(bound.names), *std::move(files)};
}

Result<ScannedFiles> FilesOfPlan(duckdb::LogicalOperator& plan) {
  ScannedFiles files;
  RETURN_IF_ERROR(AddFiles(plan, files));
  return files;
}

QueryKey KeyOfQuery(duckdb::ClientContext& context, const std::string& sql) {
  QueryKey key{sql};
  for (const auto& database : duckdb::DatabaseManager::Get(context).GetDatabases(context)) {
    duckdb::Catalog& catalog = database->GetCatalog();
    const uint64_t version =
        catalog.IsDuckCatalog() ? catalog.GetCatalogVersion(context).GetIndex() : 0;
    // Connections without temporary objects share their results.
    if (database->IsTemporary() && version == 0) continue;
    key.context["database " + Spelling(database->GetName())] =
        std::to_string(catalog.GetOid()) + " " + std::to_string(version);
  }
  for (const auto& [name, value] : context.config.user_variables)
    key.context["variable " + Spelling(name)] = Serialized(value);

  const auto add_setting = [&](const SqlName& name) {
    if (duckdb::Value value;
        MayChangeAnswers(Spelling(name)) && context.TryGetCurrentSetting(name, value))
      key.context["setting " + Spelling(name)] = value.ToSQLString();
  };
  for (duckdb::idx_t i = 0; i < duckdb::DBConfig::GetOptionCount(); ++i)
    add_setting(duckdb::DBConfig::GetOptionByIndex(i)->name);
  for (const auto& [name, option] : duckdb::DBConfig::GetConfig(context).GetExtensionSettings())
    add_setting(name);
  return key;
}

}  // namespace datacache::internal
