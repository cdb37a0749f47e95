#include "adapters/http/engine.h"

#include <unistd.h>

#include <algorithm>

#include "adapters/http/url.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxIdleSessions = 64;

Status Invalid(std::string message) { return {StatusCode::kInvalidArgument, std::move(message)}; }

// Its errors never quote a value, which may be a secret.
Status ValidateHeader(size_t index, const std::string& name, const std::string& value) {
  const auto is_token = [](char c) {
    return c > ' ' && c < 127 &&
           std::string_view("\"(),/:;<=>?@[\\]{}").find(c) == std::string_view::npos;
  };
  if (name.empty() || !std::all_of(name.begin(), name.end(), is_token)) {
    return Invalid("the name of headers[" + std::to_string(index) +
                   "] is empty, or holds a space, a colon or the like");
  }
  if (std::any_of(value.begin(), value.end(),
                  [](unsigned char c) { return (c < ' ' && c != '\t') || c == 127; })) {
    return Invalid("the value of the header " + name +
                   " holds a line break or another control character");
  }
  const std::string lower = ToLower(name);
  if (lower == "range" || lower == "accept-encoding" || lower.starts_with("if-")) {
    return Invalid("the header " + name + " is set by the client itself; leave it out");
  }
  return {};
}

Status Validate(const HttpOptions& options) {
  for (size_t i = 0; i < options.headers.size(); ++i) {
    Status valid = ValidateHeader(i, options.headers[i].first, options.headers[i].second);
    if (!valid.ok()) return valid;
  }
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
  return {};
}

}  // namespace

Result<std::shared_ptr<HttpEngine>> HttpEngine::Create(HttpOptions options) {
  if (Status valid = Validate(options); !valid.ok()) return valid;
  // libcurl counts these calls. It is never undone, so a host's own clean-up cannot pull it from
  // us.
  static const CURLcode initialized = curl_global_init(CURL_GLOBAL_DEFAULT);
  if (initialized != CURLE_OK)
    return Status(StatusCode::kUnsupported, curl_easy_strerror(initialized));
  return std::make_shared<HttpEngine>(std::move(options));
}

HttpEngine::HttpEngine(HttpOptions options) : options_(std::move(options)), pid_(getpid()) {}

HttpEngine::~HttpEngine() {
  if (getpid() == pid_) return;
  // Closing them here would end the parent's TLS sessions.
  for (std::unique_ptr<Session>& session : idle_) std::ignore = session.release();
}

Status HttpEngine::Run(std::span<Exchange* const> exchanges, const std::string& name,
                       const CallContext& context) {
  const bool may_share = getpid() == pid_;
  std::unique_ptr<Session> session;
  if (may_share) {
    const std::lock_guard lock(mutex_);
    if (!idle_.empty()) {
      session = std::move(idle_.back());
      idle_.pop_back();
    }
  }
  if (!session) session = std::make_unique<Session>(options_);
  Status status = session->Run(exchanges, context);
  if (may_share) {
    const std::lock_guard lock(mutex_);
    if (idle_.size() < kMaxIdleSessions) idle_.push_back(std::move(session));
  }
  return status.ok() ? status : Status(status.code(), name + ": " + status.message());
}

}  // namespace datacache::internal
