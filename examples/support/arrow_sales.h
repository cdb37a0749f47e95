// A partitioned dataset of sales, and Arrow's own ways to write and scan it. They throw on any
// error.
#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

#include <arrow/filesystem/filesystem.h>

#include "support/checks.h"

namespace example {

using ArrowSystem = std::shared_ptr<arrow::fs::FileSystem>;

inline void Check(const arrow::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T ValueOf(arrow::Result<T> result) {
  Check(result.status());
  return result.MoveValueUnsafe();
}

// Arrow must be prepared before any scan, and its S3 client must be shut down before main returns.
class ArrowRuntime {
 public:
  ArrowRuntime();
  ~ArrowRuntime();
  ArrowRuntime(const ArrowRuntime&) = delete;
  ArrowRuntime& operator=(const ArrowRuntime&) = delete;
};

// Arrow's S3 client for an S3Origin. The user "lister" may not read.
ArrowSystem ConnectToS3(const std::string& endpoint, const std::string& user = "owner",
                        const arrow::io::IOContext& context = {});

struct SalesDataset {
  std::string directory;
  std::string format = "parquet";  // or "arrow" for uncompressed IPC, or "csv"
  int64_t month_count = 24;        // a partition and a file for each
  int64_t rows_per_month = 500'000;
};

void WriteSales(const ArrowSystem& system, const SalesDataset& sales);

struct SalesScan {
  bool reads_all_columns = false;  // or else three of five
  int files_at_once = 4;           // Arrow's default
};

// Discovers the dataset, and returns the sum of every value that the scan gives.
uint64_t ScanSales(const ArrowSystem& system, const SalesDataset& sales,
                   const SalesScan& scan = {});

}  // namespace example
