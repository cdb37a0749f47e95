#pragma once

#include <optional>
#include <string>
#include <utility>

#include "adapters/duckdb/reads/remote_file.h"

namespace datacache::internal {

// Wraps a connection's opener for httpfs. It hides the settings under which httpfs would report a
// remembered version, or download a file as soon as it is opened.
class HttpfsOpener final : public duckdb::FileOpener {
 public:
  // With `hides_connection`, httpfs does not find the versions that it has remembered during this
  // query either.
  HttpfsOpener(duckdb::FileOpener& opener, bool hides_connection)
      : opener_(opener), hides_connection_(hides_connection) {}

  using FileOpener::TryGetCurrentSetting;
  duckdb::SettingLookupResult TryGetCurrentSetting(const SqlName& key,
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
