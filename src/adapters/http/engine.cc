#include "adapters/http/engine.h"

#include <unistd.h>

#include "adapters/common/freshness_rules.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxIdleSessions = 64;

Status Invalid(std::string message) { return {StatusCode::kInvalidArgument, std::move(message)}; }

Status Validate(const HttpOptions& options) {
  RETURN_IF_ERROR(ValidateHeaders(options.headers));
  RETURN_IF_ERROR(CredentialStore::Validate(options.credentials));
  RETURN_IF_ERROR(ValidateRules(options.freshness));
  const std::pair<const char*, std::chrono::milliseconds> times[] = {
      {"connect_timeout", options.connect_timeout},
      {"idle_timeout", options.idle_timeout},
      {"first_backoff", options.first_backoff},
      {"max_backoff", options.max_backoff}};
  for (const auto& [field, time] : times) {
    if (time.count() <= 0 || time > std::chrono::hours(24)) {
      return Invalid(field + (" is " + std::to_string(time.count())) +
                     " ms; it must be from 1 ms to 24 hours");
    }
  }
  if (options.max_parallel_requests < 1 || options.max_parallel_requests > 256) {
    return Invalid("max_parallel_requests is " + std::to_string(options.max_parallel_requests) +
                   "; it must be from 1 to 256");
  }
  if (!options.ca_file.empty() && access(options.ca_file.c_str(), R_OK) != 0) {
    return Invalid("ca_file is " + options.ca_file.native() + ", which cannot be read");
  }
  if (!options.download_directory.empty() &&
      access(options.download_directory.c_str(), W_OK | X_OK) != 0) {
    return Invalid("download_directory is " + options.download_directory.native() +
                   ", which cannot be written to");
  }
  return {};
}

std::shared_ptr<DownloadSpace> NewDownloadSpace(const HttpOptions& options) {
  return std::make_shared<DownloadSpace>(options.max_download_bytes, options.download_directory);
}

}  // namespace

Result<std::shared_ptr<HttpEngine>> HttpEngine::Create(HttpOptions options) {
  RETURN_IF_ERROR(Validate(options));
  // libcurl counts these calls. We never undo ours, so libcurl stays initialized when the host
  // cleans up its own use.
  static const CURLcode initialized = curl_global_init(CURL_GLOBAL_DEFAULT);
  if (initialized != CURLE_OK)
    return Status(StatusCode::kUnsupported, curl_easy_strerror(initialized));
  return std::make_shared<HttpEngine>(std::move(options));
}

HttpEngine::HttpEngine(HttpOptions options)
    : options_(std::move(options)),
      credentials_(options_.credentials),
      download_space_(NewDownloadSpace(options_)) {}

std::shared_ptr<DownloadSpace> HttpEngine::download_space() const {
  return fork_check_.InChild() ? NewDownloadSpace(options_) : download_space_;
}

HttpEngine::~HttpEngine() {
  if (!fork_check_.InChild()) return;
  // In a forked child, leak the sessions. Closing them would end the parent's TLS sessions.
  for (std::unique_ptr<Session>& session : idle_) std::ignore = session.release();
}

Status HttpEngine::Run(std::span<Exchange* const> exchanges, const std::string& name,
                       const CallContext& context) {
  const bool may_share = !fork_check_.InChild();
  std::unique_ptr<Session> session;
  if (may_share) {
    const MutexLock lock(mutex_);
    if (!idle_.empty()) {
      session = std::move(idle_.back());
      idle_.pop_back();
    }
  }
  if (!session) session = std::make_unique<Session>(options_, credentials_);
  Status status = session->Run(exchanges, context);
  if (may_share) {
    const MutexLock lock(mutex_);
    if (idle_.size() < kMaxIdleSessions) idle_.push_back(std::move(session));
  }
  return status.ok() ? status : Status(status.code(), name + ": " + status.message());
}

}  // namespace datacache::internal
