#include "support/arrow_sales.h"

#include <cstdlib>
#include <numeric>
#include <random>

#include <arrow/array/builder_primitive.h>
#include <arrow/compute/initialize.h>
#include <arrow/dataset/api.h>
#include <arrow/dataset/plan.h>
#include <arrow/filesystem/s3fs.h>
#include <arrow/record_batch.h>
#include <parquet/properties.h>

namespace example {
namespace {

namespace ds = arrow::dataset;

constexpr int64_t kRowsPerGroup = 128 << 10;

std::shared_ptr<ds::FileFormat> FormatOf(const SalesDataset& sales) {
  if (sales.format == "csv") return std::make_shared<ds::CsvFileFormat>();
  if (sales.format == "arrow") return std::make_shared<ds::IpcFileFormat>();
  return std::make_shared<ds::ParquetFileFormat>();
}

std::shared_ptr<arrow::RecordBatch> SalesOfMonth(int64_t month, int64_t row_count) {
  std::mt19937_64 random(static_cast<uint64_t>(month));
  arrow::FieldVector fields;
  arrow::ArrayVector columns;
  for (const auto& [name, range] : {std::pair<const char*, uint64_t>{"month", 0},
                                    {"store", 500},
                                    {"quantity", 20},
                                    {"cents", 1'000'000},
                                    {"customer", 1'000'000'000},
                                    {"product", 50'000}}) {
    arrow::Int64Builder builder;
    for (int64_t row = 0; row < row_count; ++row)
      Check(builder.Append(range == 0 ? month : static_cast<int64_t>(random() % range)));
    fields.push_back(arrow::field(name, arrow::int64()));
    columns.push_back(ValueOf(builder.Finish()));
  }
  return arrow::RecordBatch::Make(arrow::schema(fields), row_count, columns);
}

}  // namespace

ArrowRuntime::ArrowRuntime() {
  setenv("AWS_EC2_METADATA_DISABLED", "true", 1);  // NOLINT(concurrency-mt-unsafe): no thread yet
  Check(arrow::compute::Initialize());
  ds::internal::Initialize();
  Check(arrow::fs::EnsureS3Initialized());
}

ArrowRuntime::~ArrowRuntime() { static_cast<void>(arrow::fs::EnsureS3Finalized()); }

ArrowSystem ConnectToS3(const std::string& endpoint, const std::string& user,
                        const arrow::io::IOContext& context) {
  auto options = arrow::fs::S3Options::FromAccessKey(user, user + "-secret");
  options.region = "us-east-1";
  options.scheme = "http";
  options.endpoint_override = endpoint;
  return ValueOf(arrow::fs::S3FileSystem::Make(options, context));
}

void WriteSales(const ArrowSystem& system, const SalesDataset& sales) {
  ds::FileSystemDatasetWriteOptions options;
  options.file_write_options = FormatOf(sales)->DefaultWriteOptions();
  if (auto* parquet =
          dynamic_cast<ds::ParquetFileWriteOptions*>(options.file_write_options.get())) {
    parquet->writer_properties =
        parquet::WriterProperties::Builder().compression(arrow::Compression::SNAPPY)->build();
  }
  options.filesystem = system;
  options.base_dir = sales.directory;
  options.partitioning = std::make_shared<ds::HivePartitioning>(
      arrow::schema({arrow::field("month", arrow::int64())}));
  options.basename_template = "sales-{i}." + sales.format;
  options.min_rows_per_group = options.max_rows_per_group = kRowsPerGroup;
  options.existing_data_behavior = ds::ExistingDataBehavior::kOverwriteOrIgnore;
  for (int64_t month = 1; month <= sales.month_count; ++month) {
    const auto rows =
        ValueOf(arrow::RecordBatchReader::Make({SalesOfMonth(month, sales.rows_per_month)}));
    Check(ds::FileSystemDataset::Write(
        options, ValueOf(ds::ScannerBuilder::FromRecordBatchReader(rows)->Finish())));
  }
}

uint64_t ScanSales(const ArrowSystem& system, const SalesDataset& sales, const SalesScan& scan) {
  arrow::fs::FileSelector selector;
  selector.base_dir = sales.directory;
  selector.recursive = true;
  ds::FileSystemFactoryOptions options;
  options.partitioning = ds::HivePartitioning::MakeFactory();
  const auto factory =
      ValueOf(ds::FileSystemDatasetFactory::Make(system, selector, FormatOf(sales), options));
  const auto builder = ValueOf(ValueOf(factory->Finish())->NewScan());
  std::vector<std::string> columns{"store", "quantity", "cents"};
  if (scan.reads_all_columns) columns.insert(columns.end(), {"customer", "product"});
  Check(builder->Project(columns));
  Check(builder->UseThreads());
  Check(builder->FragmentReadahead(scan.files_at_once));

  uint64_t sum = 0;
  for (auto batch : ValueOf(ValueOf(builder->Finish())->ScanBatchesUnordered())) {
    const std::shared_ptr<arrow::RecordBatch> rows = ValueOf(std::move(batch)).record_batch.value;
    for (const std::shared_ptr<arrow::ArrayData>& column : rows->column_data()) {
      const auto* const values = column->GetValues<uint64_t>(1);
      sum = std::accumulate(values, values + column->length, sum);
    }
  }
  return sum;
}

}  // namespace example
