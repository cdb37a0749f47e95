// The commands that work on a cache's directories: inspect, verify, clear.
#include <algorithm>
#include <iostream>

#include "cli/commands.h"
#include "cli/output.h"
#include "datacache/tools.h"

namespace datacache::cli {
namespace {

Json ReportJson(const std::string& path, const DirectoryReport& report) {
  Json queues = Json::object();
  for (size_t i = 0; i < kBlockQueueCount; ++i)
    queues[std::string(ToString(static_cast<BlockQueue>(i)))] = report.queue_bytes[i];
  std::map<std::string, int64_t> ttls;
  for (const auto& [table, ttl] : report.table_ttls) ttls[table] = ttl.count();
  return {{"path", path},
          {"format_version", report.format_version},
          {"block_size_bytes", report.block_size_bytes},
          {"allocated_bytes", report.allocated_bytes},
          {"file_count", report.file_count},
          {"block_count", report.block_count},
          {"queue_bytes", queues},
          {"table_bytes", report.table_bytes},
          {"table_ttl_seconds", ttls},
          {"damaged_metadata_count", report.damaged_metadata_count},
          {"damaged_block_count", report.damaged_block_count}};
}

bool IsDamaged(const DirectoryReport& report) {
  return report.damaged_metadata_count + report.damaged_block_count > 0;
}

void PrintTables(const DirectoryReport& report) {
  for (const auto& [table, bytes] : report.table_bytes) {
    std::cout << (table.empty() ? "  no table" : "  table ") << Printable(table) << ": "
              << ReadableBytes(bytes) << "\n";
  }
}

void PrintReport(const std::string& path, const DirectoryReport& report, bool is_verified) {
  std::cout << Printable(path) << ": format " << report.format_version << ", "
            << ReadableBytes(report.allocated_bytes) << " on disk\n"
            << "  " << report.block_count << " blocks of up to "
            << ReadableBytes(report.block_size_bytes) << ", from " << report.file_count
            << " files\n";
  for (size_t i = 0; i < kBlockQueueCount; ++i) {
    std::cout << "  queue " << ToString(static_cast<BlockQueue>(i)) << ": "
              << ReadableBytes(report.queue_bytes[i]) << "\n";
  }
  PrintTables(report);
  for (const auto& [table, ttl] : report.table_ttls)
    std::cout << "  TTL of " << Printable(table) << ": " << ttl.count() << " s\n";
  if (IsDamaged(report)) {
    std::cout << "  damaged: " << report.damaged_block_count << " blocks and "
              << report.damaged_metadata_count
              << " stretches of metadata. A cache drops them and fetches their bytes again.\n";
  } else if (is_verified) {
    std::cout << "  every block is intact\n";
  }
}

}  // namespace

int Inspect(const std::vector<std::string>& directories, bool verifies, bool as_json) {
  Json reports = Json::array();
  int exit_code = kExitOk;
  for (const std::string& path : directories) {
    const Result<DirectoryReport> report =
        verifies ? VerifyDirectory(path) : InspectDirectory(path);
    if (!report.ok()) return Fail(report.status(), as_json);
    if (IsDamaged(*report)) exit_code = kExitFailed;
    if (as_json) reports.push_back(ReportJson(path, *report));
    if (!as_json) PrintReport(path, *report, verifies);
  }
  if (as_json) PrintJson({{"directories", reports}});
  return exit_code;
}

int Clear(const std::vector<std::string>& directories, bool as_json) {
  // All are inspected first, so that a wrong or busy directory is found before any is changed.
  std::vector<DirectoryReport> reports;
  for (const std::string& path : directories) {
    Result<DirectoryReport> report = InspectDirectory(path);
    if (!report.ok()) return Fail(report.status(), as_json);
    reports.push_back(*std::move(report));
  }
  Json dropped = Json::array();
  for (size_t i = 0; i < directories.size(); ++i) {
    const std::string& path = directories[i];
    if (const Status cleared = ClearDirectory(path); !cleared.ok()) return Fail(cleared, as_json);
    dropped.push_back(ReportJson(path, reports[i]));
    if (as_json) continue;
    std::cout << Printable(path) << ": cleared " << reports[i].block_count << " blocks of "
              << reports[i].file_count << " files\n";
    PrintTables(reports[i]);
  }
  if (as_json) PrintJson({{"cleared", directories}, {"dropped", dropped}});
  return kExitOk;
}

}  // namespace datacache::cli
