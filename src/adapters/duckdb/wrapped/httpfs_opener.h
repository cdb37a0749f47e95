#pragma once

#include <optional>
#include <string>
#include <utility>

#include "adapters/duckdb/reads/remote_file.h"

namespace datacache::internal {

// Shows httpfs a connection's opener, but without the settings under which it would report a
// version that it remembers, or download a file only because it is opened.
class HttpfsOpener final : public duckdb::FileOpener {
 public:
  // Without the connection, httpfs does not find what it has remembered during this query either.
  HttpfsOpener(duckdb::FileOpener& opener, bool hides_connection)
      : opener_(opener), hides_connection_(hides_connection) {}

  using FileOpener::TryGetCurrentSetting;
  duckdb::SettingLookupResult TryGetCurrentSetting(const std::string& key,
                                                   duckdb::Value& result) override {
    const duckdb::SettingLookupResult found = opener_.TryGetCurrentSetting(key, result);
    if (key == "enable_http_metadata_cache") result = duckdb::Value::BOOLEAN(false);
    if (key == "force_download_threshold") result = duckdb::Value::UBIGINT(0);
    return found;
  }

  duckdb::optional_ptr<duckdb::ClientContext> TryGetClientContext() override {
    return hides_connection_ ? nullptr : opener_.TryGetClientContext();
  }
  duckdb::optional_ptr<duckdb::DatabaseInstance> TryGetDatabase() override {
    return opener_.TryGetDatabase();
  }
  // Its type differs between DuckDB's releases.
  decltype(std::declval<FileOpener>().GetHTTPUtil()) GetHTTPUtil() override {
    return opener_.GetHTTPUtil();
  }
  duckdb::Logger& GetLogger() const override { return opener_.GetLogger(); }

 private:
  duckdb::FileOpener& opener_;
  const bool hides_connection_;
};

}  // namespace datacache::internal
