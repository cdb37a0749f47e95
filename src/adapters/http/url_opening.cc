#include "adapters/http/url_opening.h"

#include <algorithm>

#include "adapters/common/etags.h"
#include "adapters/common/freshness_rules.h"
#include "adapters/common/text.h"
#include "adapters/common/url_rules.h"
#include "adapters/http/url.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxUrlBytes = 64 << 10;

// Credentials change while the object stays, so they are no part of its name.
bool IsCredential(const std::string& lower_name) {
  return lower_name == "authorization" || lower_name == "proxy-authorization" ||
         lower_name == "cookie" || lower_name == "x-amz-security-token";
}

template <typename Predicate>
std::string JoinHeaders(const HeaderList& headers, Predicate wanted) {
  std::string text;
  for (const auto& [name, value] : headers) {
    if (const std::string lower = ToLower(name); wanted(lower))
      text.append(lower).append(":").append(value).append("\n");
  }
  return text;
}

// Whether an ETag holds a digest or a precise time, which no other object would have by chance.
bool IsUniqueEtag(std::string_view etag) {
  constexpr size_t kLeastDigits = 15;
  const auto is_digit = [](char c) { return std::isxdigit(static_cast<unsigned char>(c)) != 0; };
  return IsStrongEtag(etag) &&
         !std::ranges::search_n(etag, kLeastDigits, true, {}, is_digit).empty();
}

}  // namespace

std::string NameOfObject(const HttpOptions& options, std::string_view url) {
  const auto may_choose_object = [](const std::string& name) { return !IsCredential(name); };
  return NameOfUrl(url, JoinHeaders(options.headers, may_choose_object));
}

Result<OpenedFile> UrlOpening::Run(std::shared_ptr<HttpEngine> engine, std::string_view url,
                                   DataCache* cache, const ReadOptions& options,
                                   const CallContext& context) {
  if (url.size() > kMaxUrlBytes)
    return Status(StatusCode::kInvalidArgument, "the URL is longer than 64 KiB");
  std::string escaped = EscapeUrl(url);
  Result<std::string> origin = OriginOf(escaped);
  RETURN_IF_ERROR(origin);
  Address address{std::move(escaped), *std::move(origin), NameOfObject(engine->options(), url)};
  return UrlOpening(std::move(engine), std::move(address), cache, options, context).Open();
}

UrlOpening::UrlOpening(std::shared_ptr<HttpEngine> engine, Address address, DataCache* cache,
                       const ReadOptions& options, const CallContext& context)
    : engine_(std::move(engine)),
      address_(std::move(address)),
      context_(context),
      rule_(cache != nullptr ? RuleFor(engine_->options().freshness, address_.name)
                             : FreshnessRule()) {
  if (cache == nullptr) return;
  std::string kind = "http " + std::to_string(static_cast<int>(rule_.freshness));
  if (engine_->options().ignore_etags) kind += " dates";
  if (!engine_->options().decode_content) kind += " raw";
  record_.emplace(*cache, address_.name, kind, options);
}

Result<OpenedFile> UrlOpening::Open() {
  const std::optional<OriginAnswer> last = record_ ? record_->Load() : std::nullopt;
  const std::optional<ObjectVersion> known =
      last ? ObjectVersion::FromFields(last->fields) : std::nullopt;
  if (known && last->IsYoungerThan(TrustTimeOf(rule_, last->time_left)))
    return MakeFile(*known, {address_.url});

  OriginAnswer answer;
  Probe probe(*engine_, address_,
              {.is_immutable = rule_.freshness == Freshness::kImmutable,
               .can_skip_download = !record_,
               .known = known ? &*known : nullptr});
  const Status probed = RunProbe(probe);
  if (probed.ok()) return OpenProbed(probe, std::move(answer));
  if (known && probe.is_unreachable && rule_.serve_if_unreachable)
    return MakeFile(*known, {address_.url});
  if (known && probed.code() == StatusCode::kNotFound) record_->Erase();
  return probed;
}

Result<OpenedFile> UrlOpening::OpenProbed(const Probe& probe, OriginAnswer answer) {
  const Response& response = probe.response();
  ObjectVersion version = probe.version();
  if (!probe.is_the_known_version())
    version.IgnoreParameters(response.url, FindTokens(response, version));

  const CacheControl control = CacheControl::Parse(response.cache_control, response.age);
  const bool may_store = rule_.freshness != Freshness::kCacheControl || !control.forbids_storing;
  // A record also spares the next open a download, or a second look for tokens.
  const bool spares_work = probe.download() || response.url != address_.url;
  const bool is_pinned = version.TellsVersionsApart() || rule_.freshness == Freshness::kImmutable;
  if (record_ && !(may_store && is_pinned)) {
    record_->Erase();
  } else if (record_ && (KeepsVersions(rule_) || (spares_work && !probe.is_the_known_version()))) {
    answer.time_left = control.time_left;
    answer.fields = version.ToFields();
    record_->Store(answer);
  }

  const bool honours_ranges =
      !version.is_decoded() && (response.accepts_ranges || response.IsRange());
  Result<OpenedFile> file =
      MakeFile(std::move(version), {response.url, honours_ranges, probe.download()});
  if (file.ok() && !may_store) file->id = {file->id.name, file->id.size_bytes};
  return file;
}

Status UrlOpening::RunProbe(Probe& probe) const {
  Exchange* const exchange = &probe;
  return engine_->Run({&exchange, 1}, address_.name, context_);
}

// Returns the parameters of a redirect's target that do not choose the object. With a unique ETag,
// that is all of them. Otherwise it follows the redirect a second time, and returns the parameters
// that changed while the version stayed the same.
std::vector<std::string> UrlOpening::FindTokens(const Response& response,
                                                const ObjectVersion& version) const {
  if (response.url == address_.url || !version.TellsVersionsApart()) return {};
  std::vector<std::string> all = ParametersThatDiffer(response.url, "");
  if (all.empty() || IsUniqueEtag(response.etag)) return all;
  Probe again(*engine_, address_, {.wants_only_head = true});
  if (!RunProbe(again).ok() || !version.Check(again.response()).ok()) return {};
  return ParametersThatDiffer(response.url, again.response().url);
}

Result<OpenedFile> UrlOpening::MakeFile(ObjectVersion version,
                                        RangeSource::Knowledge knowledge) const {
  const Result<std::string> selectors = DigestOfSelectors(version);
  RETURN_IF_ERROR(selectors);
  FileId id = version.ToFileId(address_.name, *selectors);
  if (rule_.freshness == Freshness::kImmutable && !version.TellsVersionsApart()) {
    id.immutable = true;
    id.etag = *selectors;
  }
  std::function<void()> on_changed;
  if (record_) on_changed = [record = *record_, id] { record.Disprove(id); };
  return OpenedFile{std::move(id),
                    std::make_shared<RangeSource>(engine_, address_, std::move(version),
                                                  std::move(knowledge), std::move(on_changed))};
}

// An ETag tells apart only the versions of one resource. So the version also covers where a
// redirect led, and the credentials that the server says its answer depends on.
Result<std::string> UrlOpening::DigestOfSelectors(const ObjectVersion& version) const {
  const auto varies_with = [&](const std::string& name) {
    return version.vary().find(name) != std::string::npos ||
           version.vary().find('*') != std::string::npos;
  };
  std::string selectors = JoinHeaders(engine_->options().headers, [&](const std::string& name) {
    return IsCredential(name) && varies_with(name);
  });
  if (!version.vary().empty()) {
    const auto grant = engine_->credentials().For(address_.url, context_);
    RETURN_IF_ERROR(grant);
    if (*grant) selectors += JoinHeaders(**grant, varies_with);
  }
  if (varies_with("authorization")) selectors += UserInfoOf(address_.url);
  if (version.is_decoded()) selectors += "\ndecoded";
  const std::string place =
      version.place() == Sha256Hex(CacheNameOf(address_.url)) ? "" : version.place();
  return selectors.empty() ? place : Sha256Hex(selectors + place);
}

}  // namespace datacache::internal
