#include "adapters/http/object_version.h"

#include <ctime>

#include "adapters/common/etags.h"
#include "adapters/common/whole_number.h"
#include "adapters/http/url.h"
#include "datacache/http.h"

namespace datacache::internal {
namespace {

constexpr int64_t kNanosPerSecond = 1'000'000'000;

// A proxy may weaken a tag on one response and not on the next.
std::string_view OpaquePartOf(std::string_view etag) {
  return etag.substr(etag.starts_with("W/") ? 2 : 0);
}

int64_t MtimeSecondsOf(const std::string& last_modified) {
  const int64_t seconds = ParseHttpDate(last_modified).value_or(0);
  return seconds <= INT64_MAX / kNanosPerSecond ? seconds : 0;
}

// The place is a digest, because the path of a redirect's target may hold a secret.
std::string PlaceOf(const std::string& url, const std::vector<std::string>& ignored_parameters) {
  return Sha256Hex(CacheNameOf(WithoutParameters(url, ignored_parameters)));
}

Status Changed(const std::string& how) {
  return {StatusCode::kSourceChanged, "the object changed: " + how};
}

}  // namespace

ObjectVersion::ObjectVersion(const Response& response, uint64_t size_bytes, bool is_decoded)
    : size_bytes_(size_bytes),
      is_decoded_(is_decoded),
      place_(PlaceOf(response.url, {})),
      etag_(response.etag),
      content_encoding_(response.content_encoding),
      vary_(response.vary),
      mtime_seconds_(MtimeSecondsOf(response.last_modified)) {
  if (mtime_seconds_ != 0) last_modified_ = response.last_modified;
  const int64_t age = ParseHttpDate(response.date).value_or(std::time(nullptr)) - mtime_seconds_;
  just_written_ = age == 0 || age == -1;
}

std::vector<std::string> ObjectVersion::ToFields() const {
  std::vector<std::string> fields = {std::to_string(size_bytes_),
                                     is_decoded_ ? "decoded" : "",
                                     place_,
                                     etag_,
                                     content_encoding_,
                                     vary_,
                                     last_modified_,
                                     just_written_ ? "new" : ""};
  fields.insert(fields.end(), ignored_parameters_.begin(), ignored_parameters_.end());
  return fields;
}

std::optional<ObjectVersion> ObjectVersion::FromFields(const std::vector<std::string>& fields) {
  if (fields.size() < 8 || !ParseWholeNumber<uint64_t>(fields[0])) return std::nullopt;
  ObjectVersion version;
  version.size_bytes_ = *ParseWholeNumber<uint64_t>(fields[0]);
  version.is_decoded_ = !fields[1].empty();
  version.place_ = fields[2];
  version.etag_ = fields[3];
  version.content_encoding_ = fields[4];
  version.vary_ = fields[5];
  version.last_modified_ = fields[6];
  version.mtime_seconds_ = MtimeSecondsOf(fields[6]);
  version.just_written_ = !fields[7].empty();
  version.ignored_parameters_.assign(fields.begin() + 8, fields.end());
  return version;
}

// A date has whole seconds, so it proves nothing until its second is over (RFC 9110, 8.8.2.2).
bool ObjectVersion::TellsVersionsApart() const {
  return (mtime_seconds_ != 0 && !just_written_) || EtagProvesVersion(etag_, mtime_seconds_);
}

FileId ObjectVersion::ToFileId(std::string name, const std::string& digest) const {
  FileId id{std::move(name), size_bytes_};
  if (!TellsVersionsApart()) return id;
  id.mtime_ns = mtime_seconds_ * kNanosPerSecond;
  id.etag = digest.empty() ? etag_ : etag_ + " " + digest;
  return id;
}

std::vector<std::string> ObjectVersion::Preconditions() const {
  // If-Match compares strongly, so a weak or unquoted tag could fail against itself.
  if (etag_.starts_with('"')) return {"If-Match: " + etag_};
  if (!IsStrongEtag(etag_) && !last_modified_.empty())
    return {"If-Unmodified-Since: " + last_modified_};
  return {};
}

// If-Modified-Since is not used, because it would also leave out the body of an older version.
std::vector<std::string> ObjectVersion::Revalidation() const {
  if (!TellsVersionsApart() || !etag_.starts_with('"')) return {};
  return {"If-None-Match: " + etag_};
}

void ObjectVersion::IgnoreParameters(const std::string& url, std::vector<std::string> names) {
  ignored_parameters_ = std::move(names);
  place_ = PlaceOf(url, ignored_parameters_);
}

Status ObjectVersion::CheckPlace(const Response& response) const {
  if (PlaceOf(response.url, ignored_parameters_) == place_) return {};
  return Changed("it redirects to another URL now (if only GET does, set open_with_get)");
}

Status ObjectVersion::Check(const Response& response) const {
  if (response.content_encoding != content_encoding_) {
    return Changed("its Content-Encoding is now '" + response.content_encoding +
                   "' (if only GET names one, set open_with_get)");
  }
  if (const auto size = response.ObjectSize(); size && !is_decoded_ && *size != size_bytes_) {
    return Changed("it has " + std::to_string(*size) + " bytes, not " +
                   std::to_string(size_bytes_));
  }
  const bool has_etags = !etag_.empty() && !response.etag.empty();
  if (has_etags && OpaquePartOf(response.etag) != OpaquePartOf(etag_))
    return Changed(std::string("it has another ETag") + kReplicaAdvice);
  if (has_etags && IsStrongEtag(etag_)) return {};
  const bool date_is_all_it_takes = !just_written_ || !TellsVersionsApart();
  if (mtime_seconds_ != 0 && !response.last_modified.empty() && date_is_all_it_takes) {
    return ParseHttpDate(response.last_modified) == mtime_seconds_
               ? Status()
               : Changed("it has another Last-Modified");
  }
  return TellsVersionsApart() ? Changed("the server no longer gives its version") : Status();
}

}  // namespace datacache::internal
