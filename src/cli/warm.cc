#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "base/return_if_error.h"
#include "base/text.h"
#include "base/unicode.h"
#include "cli/commands.h"
#include "cli/configuration.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/stop_signals.h"
#include "datacache/data_cache.h"
#include "datacache/http.h"

namespace datacache::cli {
namespace {

constexpr uint64_t kMaxListBytes = 64 << 20;

Result<std::vector<FileSelection>> FilesOf(const WarmArguments& arguments) {
  std::vector<FileSelection> files;
  if (!arguments.list_file.empty()) {
    const Result<std::string> text = ReadText(arguments.list_file, kMaxListBytes);
    RETURN_IF_ERROR(text);
    Result<std::vector<FileSelection>> listed = FileListFromText(*text);
    if (!listed.ok())
      return internal::InvalidArgument(arguments.list_file, ": ", listed.status().message());
    files = *std::move(listed);
  }
  for (const std::string& url : arguments.urls) {
    if (url.find("://") == std::string::npos)
      return internal::InvalidArgument("\"", internal::Excerpt(url), "\" is not a URL");
    files.push_back({.file = {.name = url}});
  }
  if (files.empty())
    return internal::InvalidArgument("there is nothing to load; give URLs, or --list");
  return files;
}

Result<WarmUpRequest> RequestOf(const WarmArguments& arguments) {
  HttpOptions http;
  for (const std::string_view header : arguments.headers) {
    const size_t colon = header.find(':');
    if (colon == std::string_view::npos)
      return internal::InvalidArgument("--header must be like \"Name: value\"");
    http.headers.emplace_back(header.substr(0, colon), internal::Trim(header.substr(colon + 1)));
  }
  const Result<HttpClient> client = HttpClient::Create(std::move(http));
  RETURN_IF_ERROR(client);
  Result<std::vector<FileSelection>> files = FilesOf(arguments);
  RETURN_IF_ERROR(files);
  WarmUpRequest request{.origin = client->AsWarmUpOrigin(),
                        .files = *std::move(files),
                        .table = arguments.table,
                        .partition = arguments.partition,
                        .parallel_file_count = arguments.parallel_file_count};
  if (arguments.ttl_seconds) request.ttl = std::chrono::seconds(*arguments.ttl_seconds);
  if (!arguments.rate.empty()) {
    const Result<uint64_t> rate = ParseSize(arguments.rate);
    if (!rate.ok()) return internal::InvalidArgument("--rate: ", rate.status().message());
    if (*rate == 0) return internal::InvalidArgument("--rate is 0; leave it out for no limit");
    request.max_bytes_per_second = *rate;
  }
  return request;
}

Result<std::unique_ptr<DataCache>> OpenForWarming(const std::vector<std::string>& config_files) {
  const Result<internal::LoadedSettings> settings = LoadConfiguration(config_files);
  RETURN_IF_ERROR(settings);
  PrintRemarks(*settings);
  const BlockCacheOptions& blocks = settings->options.block_cache;
  const auto is_in_memory = [](const DiskOptions& disk) { return disk.in_memory; };
  if (!blocks.enabled || !blocks.persistent || blocks.start_empty || blocks.disks.empty() ||
      std::ranges::any_of(blocks.disks, is_in_memory)) {
    return internal::InvalidArgument(
        "these settings would not keep what is loaded; they need the BlockCache on, disks that are "
        "not in memory, persistence, and no clear_file_cache");
  }
  return OpenCache(*settings);
}

// A file's size is unknown until it is opened, so the bar assumes the mean size of the opened
// files.
void DrawProgress(const WarmUpStatus& job, uint32_t parallel_file_count) {
  constexpr size_t kWidth = 30;
  const uint64_t done_bytes = job.stored_bytes + job.skipped_bytes + job.failed_bytes;
  const uint64_t opened_count = std::min(job.done_file_count + parallel_file_count, job.file_count);
  const uint64_t expected_bytes =
      job.total_bytes * job.file_count / std::max<uint64_t>(opened_count, 1);
  const size_t filled =
      std::min(kWidth, done_bytes * kWidth / std::max<uint64_t>(expected_bytes, 1));
  std::cerr << internal::Concat("\r[", std::string(filled, '#'), std::string(kWidth - filled, ' '),
                                "] ", job.done_file_count, "/", job.file_count, " files, ",
                                ReadableBytes(done_bytes), "\x1b[K");
}

WarmUpStatus Follow(DataCache& cache, uint64_t id, const StopSignals& signals,
                    uint32_t parallel_file_count) {
  const bool draws = isatty(STDERR_FILENO) != 0;
  for (;;) {
    if (signals.HasOneCome()) static_cast<void>(cache.CancelWarmUp(id));
    const Result<WarmUpStatus> ended = cache.AwaitWarmUp(
        id, {.deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(100)});
    if (draws) DrawProgress(cache.warm_ups().at(0), parallel_file_count);
    if (!ended.ok()) continue;
    if (draws) std::cerr << "\n";
    return *ended;
  }
}

}  // namespace

int Warm(const WarmArguments& arguments, bool as_json) {
  Result<WarmUpRequest> request = RequestOf(arguments);
  if (!request.ok()) return Fail(request.status(), as_json);
  const StopSignals signals;
  const Result<std::unique_ptr<DataCache>> cache = OpenForWarming(arguments.config_files);
  if (!cache.ok()) return Fail(cache.status(), as_json);
  const Result<uint64_t> id = (*cache)->StartWarmUp(*std::move(request));
  if (!id.ok()) return Fail(id.status(), as_json);

  const WarmUpStatus job = Follow(**cache, *id, signals, arguments.parallel_file_count);
  const Status flushed = (*cache)->Flush();
  const Status& error = job.error.ok() ? flushed : job.error;
  if (as_json) {
    Json result = {{"state", ToString(job.state)},       {"file_count", job.file_count},
                   {"total_bytes", job.total_bytes},     {"stored_bytes", job.stored_bytes},
                   {"skipped_bytes", job.skipped_bytes}, {"failed_bytes", job.failed_bytes}};
    if (!error.ok()) result["error"] = error.message();
    PrintJson(result);
  } else {
    std::cout << ToString(job.state) << ": " << job.done_file_count << " of " << job.file_count
              << " files; " << ReadableBytes(job.stored_bytes) << " stored, "
              << ReadableBytes(job.skipped_bytes) << " skipped, " << ReadableBytes(job.failed_bytes)
              << " failed, of " << ReadableBytes(job.total_bytes) << "\n";
  }
  if (!error.ok()) Fail(error, false);
  return error.ok() && job.state == WarmUpState::kFinished ? kExitOk : kExitFailed;
}

}  // namespace datacache::cli
