// A host for the tests in this folder: DuckDB, with the cache if a test asks for it. Each line of
// input is a command in JSON, and is answered by one line of output.
// usage: duckdb_shell [SETTING=VALUE of DuckDB]...
#include <iostream>
#include <map>

#include <nlohmann/json.hpp>

#include "datacache/duckdb.h"

namespace datacache::test {
namespace {

using Json = nlohmann::json;

void Require(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

FreshnessRule RuleOf(const Json& rule) {
  static const std::map<std::string, Freshness> kKinds = {
      {"check", Freshness::kCheck},
      {"max_age", Freshness::kMaxAge},
      {"immutable", Freshness::kImmutable},
      {"cache_control", Freshness::kCacheControl}};
  return {rule.value("pattern", ""), kKinds.at(rule.value("freshness", "check")),
          std::chrono::seconds(rule.value("max_age", 0)),
          std::chrono::seconds(rule.value("listing_max_age", 0)),
          rule.value("serve_if_unreachable", false)};
}

class Shell {
 public:
  explicit Shell(duckdb::DBConfig& config) : database_(nullptr, &config) {}

  Json Run(const Json& command) {
    const std::string name = command.at("command");
    if (name == "sql") return Query(ConnectionOf(command), command.at("sql"));
    if (name == "open") return Open(ConnectionOf(command), command);
    if (name == "stored") return Stored();
    if (name == "attach") {
      Attach(command);
    } else if (name == "tenant") {
      SetTenant(ConnectionOf(command), command.at("tenant"));
    } else {
      Require(cache_->Invalidate(command.at("invalidate").get<std::string>()));
    }
    return Json::object();
  }

 private:
  // All that the command leaves out has its default.
  void Attach(const Json& command) {
    Options options;
    options.block_cache.disks = {{command.at("directory").get<std::string>(), 1 << 30}};
    Result<std::unique_ptr<DataCache>> cache = DataCache::Open(options);
    Require(cache.status());
    cache_ = *std::move(cache);

    DuckDbOptions adapter;
    if (!command.value("fill", true))
      adapter.read_options = [](const std::string&) { return ReadOptions{Fill::kNone}; };
    for (const Json& rule : command.value("rules", Json::array()))
      adapter.freshness.push_back(RuleOf(rule));
    HttpOptions& http = adapter.http;
    http.ignore_etags = command.value("ignore_etags", http.ignore_etags);
    http.max_download_bytes = command.value("max_download_bytes", http.max_download_bytes);
    http.max_retries = command.value("max_retries", http.max_retries);
    Require(AttachToDuckDb(*cache_, *database_.instance, adapter));
  }

  duckdb::Connection& ConnectionOf(const Json& command) {
    return connections_.try_emplace(command.value("connection", ""), database_).first->second;
  }

  static Json Query(duckdb::Connection& connection, const std::string& sql) {
    const auto result = connection.Query(sql);
    if (result->HasError()) return {{"error", result->GetError()}};
    Json rows = Json::array();
    for (duckdb::idx_t row = 0; row < result->RowCount(); ++row) {
      Json& values = rows.emplace_back(Json::array());
      for (duckdb::idx_t column = 0; column < result->ColumnCount(); ++column)
        values.push_back(result->GetValue(column, row).ToString());
    }
    return {{"rows", rows}, {"profile", ProfileText(QueryCounters(connection))}};
  }

  // Opens a file as a table format does, which tells the file system what size it expects.
  static Json Open(duckdb::Connection& connection, const Json& command) {
    duckdb::OpenFileInfo file(command.at("path").get<std::string>());
    file.extended_info = duckdb::make_shared_ptr<duckdb::ExtendedOpenFileInfo>();
    file.extended_info->options["file_size"] =
        duckdb::Value::UBIGINT(command.at("file_size").get<uint64_t>());
    duckdb::FileOpenFlags flags = duckdb::FileFlags::FILE_FLAGS_READ;
    if (command.value("may_be_missing", false))
      flags |= duckdb::FileFlags::FILE_FLAGS_NULL_IF_NOT_EXISTS;
    bool is_open = false;
    try {
      connection.context->RunFunctionInTransaction([&] {
        is_open =
            duckdb::FileSystem::GetFileSystem(*connection.context).OpenFile(file, flags) != nullptr;
      });
    } catch (const std::exception& error) {
      return {{"is_open", false}, {"error", error.what()}};
    }
    return {{"is_open", is_open}};
  }

  Json Stored() const {
    Require(cache_->Flush());
    const Result<FileListing> listing = cache_->block_cache().ListFiles();
    Require(listing.status());
    Json names = Json::array();
    for (const FileSelection& file : listing->files) names.push_back(file.file.name);
    return {{"names", names}, {"metrics", cache_->PrometheusText()}};
  }

  std::unique_ptr<DataCache> cache_;
  duckdb::DuckDB database_;
  std::map<std::string, duckdb::Connection> connections_;
};

void Serve(const std::vector<std::string>& settings) {
  duckdb::DBConfig config;
  for (const std::string& setting : settings) {
    const size_t equals = setting.find('=');
    config.SetOptionByName(setting.substr(0, equals), setting.substr(equals + 1));
  }
  Shell shell(config);
  for (std::string line; std::getline(std::cin, line);) {
    std::cout << shell.Run(Json::parse(line)).dump(-1, ' ', true, Json::error_handler_t::replace)
              << std::endl;
  }
}

}  // namespace
}  // namespace datacache::test

int main(int argc, char** argv) {
  try {
    datacache::test::Serve({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
