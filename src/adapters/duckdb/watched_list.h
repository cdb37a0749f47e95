#pragma once

#include <functional>
#include <vector>

#include <duckdb/common/multi_file/multi_file_list.hpp>

#include "adapters/duckdb/reads/duckdb_release.h"

#if DATACACHE_DUCKDB_1_5

namespace datacache::internal {

// Wraps the result of a glob, which DuckDB reads a page at a time, and reports each page as DuckDB
// reads it.
class WatchedList final : public duckdb::LazyMultiFileList {
 public:
  using Report = std::function<void(const std::vector<duckdb::OpenFileInfo>&)>;

  WatchedList(duckdb::unique_ptr<MultiFileList> inner, Report report)
      : LazyMultiFileList(nullptr), inner_(std::move(inner)), report_(std::move(report)) {
    inner_->InitializeScan(scan_);
  }

 protected:
  bool ExpandNextPath() const override {
    std::vector<duckdb::OpenFileInfo> page;
    scan_.scan_type = duckdb::MultiFileListScanType::ALWAYS_FETCH;
    for (duckdb::OpenFileInfo file; inner_->Scan(scan_, file);) {
      page.push_back(file);
      scan_.scan_type = duckdb::MultiFileListScanType::FETCH_IF_AVAILABLE;
    }
    expanded_files.insert(expanded_files.end(), page.begin(), page.end());
    report_(page);
    return !page.empty();
  }

 private:
  const duckdb::unique_ptr<MultiFileList> inner_;
  const Report report_;
  mutable duckdb::MultiFileListScanData scan_;
};

}  // namespace datacache::internal

#endif
