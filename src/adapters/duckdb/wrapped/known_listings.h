#pragma once

#include <functional>
#include <optional>
#include <string>

#include "adapters/common/origin_record.h"
#include "adapters/duckdb/reads/remote_file.h"

namespace datacache::internal {

// Keeps the results of globs in the cache, as far as a freshness rule allows. Thread-safe.
class KnownListings {
 public:
  using Files = duckdb::vector<duckdb::OpenFileInfo>;

  explicit KnownListings(DataCache& cache) : cache_(&cache) {}

  // Returns the kept result of a glob if the rule allows, or else calls `list`. `scope` is whatever
  // decides the result besides `name`.
  Files Glob(const std::string& name, const std::string& scope, const FreshnessRule& rule,
             const std::function<Files()>& list) const;

  // Returns the record of the listing that named this file, if that listing was kept.
  std::optional<OriginRecord> RecordOf(const duckdb::OpenFileInfo& file) const;

  void ForgetAll() const;

 private:
  OriginRecord RecordFor(const std::string& name, const std::string& scope) const;

  DataCache* cache_;
};

}  // namespace datacache::internal
