// Opening a URL: finds the object's size and version, and names it.
#include "adapters/http/engine.h"
#include "adapters/http/range_source.h"
#include "adapters/http/url.h"
#include "datacache/http.h"

namespace datacache {
namespace internal {
namespace {

constexpr size_t kMaxUrlBytes = 64 << 10;

// Asks with HEAD, then for the first byte, and last, if no length was given, counts the whole body.
class Probe final : public Exchange {
 public:
  Probe(const RangeSource::Address& address, bool skips_head)
      : address_(address),
        step_(skips_head || IsPresigned(address.url) ? Step::kFirstByte : Step::kHead) {}

  const std::string& origin() const override { return address_.origin; }

  Request Begin() override {
    size_bytes_ = 0;
    Request request{address_.url, step_ == Step::kHead, {}};
    if (step_ == Step::kFirstByte) request.headers.emplace_back("Range: bytes=0-0");
    return request;
  }

  bool OnResponse(const Response& response) override {
    return step_ != Step::kHead && response.status == 200 && !response.ObjectSize();
  }

  bool OnBody(std::span<const std::byte> bytes) override {
    size_bytes_ += bytes.size();
    return true;
  }

  Result<bool> Finish(const Response& response) override {
    const bool is_ok =
        response.status == 200 || (response.status == 206 && step_ == Step::kFirstByte);
    if (step_ == Step::kHead && (!is_ok || response.ObjectSize().value_or(0) == 0)) {
      step_ = Step::kFirstByte;  // some servers give every HEAD a length of 0
      return false;
    }
    // An empty object has no first byte, and the refusal need not give its version.
    if (step_ == Step::kFirstByte &&
        (response.status == 416 || (is_ok && response.IsPartial() && !response.range_total))) {
      step_ = Step::kWholeBody;
      return false;
    }
    if (!is_ok) return ErrorOf(response);
    response_ = response;
    size_bytes_ = response.ObjectSize().value_or(size_bytes_);
    return true;
  }

  const Response& response() const { return response_; }
  uint64_t size_bytes() const { return size_bytes_; }

 private:
  enum class Step { kHead, kFirstByte, kWholeBody };

  const RangeSource::Address& address_;
  Step step_;
  Response response_;
  uint64_t size_bytes_ = 0;
};

// Credentials change while the object stays, so they are no part of its name.
bool IsCredential(const std::string& lower_name) {
  return lower_name == "authorization" || lower_name == "proxy-authorization" ||
         lower_name == "cookie" || lower_name == "x-amz-security-token";
}

template <typename Predicate>
std::string JoinHeaders(const HttpOptions& options, Predicate wanted) {
  std::string text;
  for (const auto& [name, value] : options.headers) {
    if (const std::string lower = ToLower(name); wanted(lower))
      text.append(lower).append(":").append(value).append("\n");
  }
  return text;
}

}  // namespace
}  // namespace internal

Result<HttpClient> HttpClient::Create(HttpOptions options) {
  auto engine = internal::HttpEngine::Create(std::move(options));
  if (!engine.ok()) return engine.status();
  return HttpClient(*std::move(engine));
}

std::string HttpClient::NameOf(std::string_view url) const {
  const auto may_choose_object = [](const std::string& name) {
    return !internal::IsCredential(name);
  };
  return internal::NameOfUrl(url, internal::JoinHeaders(engine_->options(), may_choose_object));
}

Result<OpenedFile> HttpClient::Open(std::string_view url, const CallContext& context) const {
  if (url.size() > internal::kMaxUrlBytes)
    return Status(StatusCode::kInvalidArgument, "the URL is longer than 64 KiB");
  Result<std::string> origin = internal::OriginOf(std::string(url));
  if (!origin.ok()) return origin.status();
  internal::RangeSource::Address address{std::string(url), *std::move(origin), NameOf(url)};

  internal::Probe probe(address, engine_->options().open_with_get);
  internal::Exchange* const exchange = &probe;
  if (Status probed = engine_->Run({&exchange, 1}, address.name, context); !probed.ok())
    return probed;
  const internal::Response& response = probe.response();
  internal::ObjectVersion version(response, probe.size_bytes());

  // An ETag tells apart only the versions of one resource. So the version also covers where a
  // redirect led, and the credentials that the server says its answer depends on.
  const auto varies_with = [&](const std::string& name) {
    return internal::IsCredential(name) && (response.vary.find(name) != std::string::npos ||
                                            response.vary.find('*') != std::string::npos);
  };
  std::string selectors = internal::JoinHeaders(engine_->options(), varies_with);
  if (varies_with("authorization")) selectors += internal::UserInfoOf(url);
  if (version.final_name() != CacheNameOf(url)) selectors += version.final_name();

  FileId id = version.ToFileId(address.name, selectors);
  return OpenedFile{std::move(id),
                    std::make_shared<internal::RangeSource>(engine_, std::move(address),
                                                            std::move(version), response.url)};
}

}  // namespace datacache
