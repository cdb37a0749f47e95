#include "adapters/http/session.h"

#include <algorithm>
#include <array>
#include <exception>
#include <list>
#include <new>

#include "adapters/common/text.h"
#include "adapters/http/url.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

constexpr int kMaxRedirects = 10;
constexpr long kReceiveBufferBytes = 512 << 10;

// An unwanted body is still read if it is at most this long, because breaking off would close the
// connection.
constexpr size_t kMaxDrainedBytes = 64 << 10;

bool IsRedirect(long status) {
  return status == 301 || status == 302 || status == 303 || status == 307 || status == 308;
}

bool IsTransient(long status) {
  return status == 408 || status == 429 || (status / 100 == 5 && status != 501 && status != 505);
}

bool IsTransient(CURLcode code) {
  switch (code) {
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_CONNECT:
    case CURLE_GOT_NOTHING:
    case CURLE_HTTP2:
    case CURLE_HTTP2_STREAM:
    case CURLE_OPERATION_TIMEDOUT:
    case CURLE_PARTIAL_FILE:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
    case CURLE_SSL_CONNECT_ERROR:
      return true;
    default:
      return false;
  }
}

}  // namespace

// Runs one exchange through its requests, redirects and retries.
class Session::Call {
 public:
  Call(Session& session, Exchange& exchange, const CallContext& context)
      : session_(session),
        options_(session.options_),
        exchange_(exchange),
        context_(context),
        request_(exchange.Begin()) {
    if (!easy_) throw std::bad_alloc();
  }
  ~Call() { Detach(); }
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  bool done() const { return done_; }
  Clock::time_point due() const { return due_; }  // when to send it, or to give it up as idle

  Status OnDue() {
    if (!attached_) return Send();
    if (has_response_ && !wants_body_) return OnEnded(CURLE_OK);
    Detach();
    return Retry("the server sent nothing for " + std::to_string(options_.idle_timeout.count()) +
                 " ms");
  }

  Status OnEnded(CURLcode code) {
    Detach();
    if (exception_) std::rethrow_exception(exception_);
    if (code != CURLE_OK && (wants_body_ || !has_response_)) {
      const std::string cause = error_text_[0] != 0 ? error_text_.data() : curl_easy_strerror(code);
      return IsTransient(code) ? Retry(cause) : Status(StatusCode::kIoError, cause);
    }
    if (IsTransient(response_.status)) return Retry(ErrorOf(response_).message());
    due_ = Clock::now();
    if (IsRedirect(response_.status)) return Redirect();
    if (NeedsNewCredentials()) {
      rejected_ = grant_;
      return {};
    }
    rejected_.reset();
    const Result<bool> finished = exchange_.Finish(response_);
    RETURN_IF_ERROR(finished);
    done_ = *finished;
    if (!done_) BeginAgain();
    return {};
  }

 private:
  template <typename Value>
  void Set(CURLoption option, Value value) {
    if (curl_easy_setopt(easy_.get(), option, value) == CURLE_OUT_OF_MEMORY) throw std::bad_alloc();
  }

  bool NeedsNewCredentials() const { return response_.status == 401 && grant_ && !rejected_; }

  void AddHeader(const std::string& line) {
    curl_slist* const longer = curl_slist_append(headers_.get(), line.c_str());
    if (longer == nullptr) throw std::bad_alloc();
    if (!headers_) headers_.reset(longer);
  }

  // Adds the host's headers. A credential replaces another header of the same name.
  Status AddHostHeaders(bool is_first_origin) {
    const Result<CredentialStore::Grant> grant =
        session_.credentials_.For(request_.url, context_, rejected_);
    RETURN_IF_ERROR(grant);
    grant_ = *grant;
    HeaderList headers = is_first_origin ? options_.headers : HeaderList();
    if (grant_) {
      for (const auto& credential : *grant_) {
        std::erase_if(headers, [&](const auto& header) {
          return ToLower(header.first) == ToLower(credential.first);
        });
      }
      headers.insert(headers.end(), grant_->begin(), grant_->end());
    }
    for (const auto& [name, value] : headers)
      AddHeader(name + (value.empty() ? ";" : ": " + value));
    return {};
  }

  Status Send() {
    const Result<std::string> origin = OriginOf(request_.url);
    if (!origin.ok())
      return {StatusCode::kIoError, "after a redirect, " + origin.status().message()};
    if (exchange_.origin().starts_with("https:") && !origin->starts_with("https:")) {
      return {StatusCode::kIoError, "the server redirects from HTTPS to plain HTTP"};
    }
    curl_easy_reset(easy_.get());
    headers_.reset();
    AddHeader("Accept-Encoding: identity");
    for (const std::string& line : request_.headers) AddHeader(line);
    RETURN_IF_ERROR(AddHostHeaders(*origin == exchange_.origin()));
    Set(CURLOPT_URL, request_.url.c_str());
    Set(CURLOPT_NOBODY, request_.head ? 1L : 0L);
    Set(CURLOPT_HTTPHEADER, headers_.get());
    Set(CURLOPT_USERAGENT, "datacache");
    Set(CURLOPT_NOSIGNAL, 1L);
    Set(CURLOPT_PATH_AS_IS, 1L);  // "a/../b" is a key of its own in an object store
    Set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    Set(CURLOPT_BUFFERSIZE, kReceiveBufferBytes);
    Set(CURLOPT_CONNECTTIMEOUT_MS, static_cast<long>(options_.connect_timeout.count()));
    if (!options_.ca_file.empty()) Set(CURLOPT_CAINFO, options_.ca_file.c_str());
    if (options_.proxy) Set(CURLOPT_PROXY, options_.proxy->c_str());
    Set(CURLOPT_ERRORBUFFER, error_text_.data());
    Set(CURLOPT_PRIVATE, this);
    Set(CURLOPT_HEADERDATA, this);
    Set(CURLOPT_HEADERFUNCTION, &Receive<&Call::OnHeaderLine>);
    Set(CURLOPT_WRITEDATA, this);
    Set(CURLOPT_WRITEFUNCTION, &Receive<&Call::OnBody>);
    Set(CURLOPT_PREREQDATA, this);
    Set(CURLOPT_PREREQFUNCTION, &OnConnected);

    response_ = {};
    has_response_ = wants_body_ = false;
    drained_bytes_ = 0;
    error_text_[0] = 0;
    const CURLMcode code = curl_multi_add_handle(session_.multi_.get(), easy_.get());
    if (code != CURLM_OK) return {StatusCode::kIoError, curl_multi_strerror(code)};
    attached_ = true;
    due_ = Clock::now() + options_.connect_timeout + options_.idle_timeout;
    return {};
  }

  void Detach() {
    if (std::exchange(attached_, false))
      curl_multi_remove_handle(session_.multi_.get(), easy_.get());
  }

  static int OnConnected(void* self, char*, char*, int, int) {
    auto& call = *static_cast<Call*>(self);
    call.due_ = Clock::now() + call.options_.idle_timeout;
    return CURL_PREREQFUNC_OK;
  }

  // No exception may pass through libcurl.
  template <bool (Call::*kHandler)(std::string_view)>
  static size_t Receive(char* data, size_t /*one*/, size_t size, void* self) {
    auto& call = *static_cast<Call*>(self);
    call.due_ = Clock::now() + call.options_.idle_timeout;
    try {
      return (call.*kHandler)({data, size}) ? size : 0;
    } catch (...) {
      call.exception_ = std::current_exception();
      return 0;
    }
  }

  bool OnHeaderLine(std::string_view line) {
    if (has_response_) return true;  // a trailer
    if (line != "\r\n" && line != "\n") {
      response_.AddHeader(line);
      return true;
    }
    curl_easy_getinfo(easy_.get(), CURLINFO_RESPONSE_CODE, &response_.status);
    if (response_.status < 200) {
      response_ = {};
      return true;
    }
    response_.url = request_.url;
    if (options_.ignore_etags) response_.etag.clear();
    has_response_ = true;
    wants_body_ = !IsRedirect(response_.status) && !IsTransient(response_.status) &&
                  !NeedsNewCredentials() && exchange_.OnResponse(response_);
    return true;
  }

  bool OnBody(std::string_view bytes) {
    if (wants_body_) {
      wants_body_ = exchange_.OnBody(std::as_bytes(std::span(bytes)));
      return true;
    }
    drained_bytes_ += bytes.size();
    return drained_bytes_ <= kMaxDrainedBytes;
  }

  Status Redirect() {
    const char* target = nullptr;
    curl_easy_getinfo(easy_.get(), CURLINFO_REDIRECT_URL, &target);
    if (target == nullptr) return ErrorOf(response_);
    if (++redirect_count_ > kMaxRedirects)
      return {StatusCode::kIoError, "the server redirects too often"};
    request_.url = EscapeUrl(target);
    return {};
  }

  void BeginAgain() {
    request_ = exchange_.Begin();
    redirect_count_ = 0;
  }

  Status Retry(const std::string& cause) {
    if (retry_count_ >= options_.max_retries) {
      exchange_.is_unreachable = true;
      return {StatusCode::kIoError,
              cause + " (tried " + std::to_string(retry_count_ + 1) + " times)"};
    }
    const int64_t longest =
        std::min(options_.first_backoff.count() << std::min(retry_count_++, 20U),
                 options_.max_backoff.count());
    milliseconds pause(std::uniform_int_distribution(longest / 2, longest)(session_.jitter_));
    const std::chrono::seconds asked(
        std::min<uint64_t>(response_.retry_after_seconds.value_or(0), 86400));
    pause = std::max(pause, std::min<milliseconds>(asked, options_.max_backoff));
    due_ = Clock::now() + pause;
    BeginAgain();
    return {};
  }

  Session& session_;
  const HttpOptions& options_;
  Exchange& exchange_;
  const CallContext& context_;
  CredentialStore::Grant grant_;     // the credentials that the request was sent with
  CredentialStore::Grant rejected_;  // credentials that got a 401 since the last progress
  Request request_;
  Response response_;
  std::array<char, CURL_ERROR_SIZE> error_text_{};
  std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers_{nullptr, curl_slist_free_all};
  std::unique_ptr<CURL, void (*)(CURL*)> easy_{curl_easy_init(), curl_easy_cleanup};
  std::exception_ptr exception_;
  Clock::time_point due_{};
  size_t drained_bytes_ = 0;
  uint32_t retry_count_ = 0;
  int redirect_count_ = 0;
  bool attached_ = false;
  bool has_response_ = false;
  bool wants_body_ = false;
  bool done_ = false;
};

Session::Session(const HttpOptions& options, CredentialStore& credentials)
    : options_(options),
      credentials_(credentials),
      multi_(curl_multi_init(), curl_multi_cleanup),
      jitter_(std::random_device()()) {
  if (!multi_) throw std::bad_alloc();
  // By default the idle connections are limited by the number of requests now running.
  curl_multi_setopt(multi_.get(), CURLMOPT_MAXCONNECTS, 2L * options.max_parallel_requests + 2);
}

Status Session::Run(std::span<Exchange* const> exchanges, const CallContext& context) {
  const std::stop_callback wake_on_stop(context.stop, [this] { curl_multi_wakeup(multi_.get()); });
  std::list<Call> calls;
  for (;;) {
    RETURN_IF_ERROR(context.Check());
    for (; !exchanges.empty() && calls.size() < options_.max_parallel_requests;
         exchanges = exchanges.subspan(1)) {
      calls.emplace_back(*this, *exchanges.front(), context);
    }
    for (Call& call : calls) {
      if (call.due() > Clock::now()) continue;
      RETURN_IF_ERROR(call.OnDue());
    }

    int count = 0;
    const CURLMcode code = curl_multi_perform(multi_.get(), &count);
    if (code != CURLM_OK) return {StatusCode::kIoError, curl_multi_strerror(code)};
    while (const CURLMsg* const message = curl_multi_info_read(multi_.get(), &count)) {
      char* call = nullptr;
      curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &call);
      RETURN_IF_ERROR(reinterpret_cast<Call*>(call)->OnEnded(message->data.result));
    }
    if (calls.remove_if([](const Call& call) { return call.done(); }) > 0 || calls.empty()) {
      if (calls.empty() && exchanges.empty()) return {};
      continue;
    }

    Clock::time_point wake_at = context.deadline.value_or(Clock::time_point::max());
    for (const Call& call : calls) wake_at = std::min(wake_at, call.due());
    const int64_t wait_ms = std::chrono::ceil<milliseconds>(wake_at - Clock::now()).count();
    curl_multi_poll(multi_.get(), nullptr, 0,
                    static_cast<int>(std::clamp<int64_t>(wait_ms, 0, 1000)), nullptr);
  }
}

}  // namespace datacache::internal
