#include "adapters/http/object_version.h"

#include <ctime>
#include <sstream>

#include "adapters/http/url.h"
#include "datacache/http.h"

namespace datacache::internal {
namespace {

constexpr int64_t kNanosPerSecond = 1'000'000'000;

// A proxy may weaken a tag on one response and not on the next.
std::string_view OpaquePartOf(std::string_view etag) {
  return etag.substr(etag.starts_with("W/") ? 2 : 0);
}

Status Changed(const std::string& how) {
  return {StatusCode::kSourceChanged, "the object changed: " + how};
}

}  // namespace

ObjectVersion::ObjectVersion(const Response& response, uint64_t size_bytes)
    : size_bytes_(size_bytes),
      final_name_(CacheNameOf(response.url)),
      etag_(response.etag),
      content_encoding_(response.content_encoding),
      mtime_seconds_(ParseHttpDate(response.last_modified).value_or(0)) {
  if (mtime_seconds_ > INT64_MAX / kNanosPerSecond) mtime_seconds_ = 0;
  if (mtime_seconds_ != 0) last_modified_ = response.last_modified;
  const int64_t age = ParseHttpDate(response.date).value_or(std::time(nullptr)) - mtime_seconds_;
  just_written_ = age == 0 || age == -1;
}

// A weak tag allows other bytes (RFC 9110, 8.8.1). A date has whole seconds, so it proves nothing
// until its second is over (8.8.2.2), and neither does nginx's tag, which is that date and the
// size.
bool ObjectVersion::TellsVersionsApart() const {
  std::ostringstream nginx_tag;
  nginx_tag.imbue(std::locale::classic());
  nginx_tag << std::hex << '"' << mtime_seconds_ << '-' << size_bytes_ << '"';
  if (HasStrongEtag() && etag_ != nginx_tag.str()) return true;
  return mtime_seconds_ != 0 && !just_written_;
}

FileId ObjectVersion::ToFileId(std::string name, const std::string& selectors) const {
  FileId id{std::move(name), size_bytes_};
  if (!TellsVersionsApart()) return id;
  id.mtime_ns = mtime_seconds_ * kNanosPerSecond;
  id.etag = selectors.empty() ? etag_ : etag_ + " " + Sha256Hex(selectors);
  return id;
}

std::vector<std::string> ObjectVersion::Preconditions() const {
  // If-Match compares strongly, so a weak or unquoted tag could fail against itself.
  if (HasStrongEtag() && etag_.starts_with('"')) return {"If-Match: " + etag_};
  if (!HasStrongEtag() && !last_modified_.empty())
    return {"If-Unmodified-Since: " + last_modified_};
  return {};
}

Status ObjectVersion::CheckPlace(const Response& response) const {
  if (CacheNameOf(response.url) == final_name_) return {};
  return Changed("it redirects to another URL now (if only GET does, set open_with_get)");
}

Status ObjectVersion::Check(const Response& response) const {
  if (const auto size = response.ObjectSize(); size && *size != size_bytes_) {
    return Changed("it has " + std::to_string(*size) + " bytes, not " +
                   std::to_string(size_bytes_));
  }
  if (response.content_encoding != content_encoding_)
    return Changed("it has another Content-Encoding");
  const bool has_etags = !etag_.empty() && !response.etag.empty();
  if (has_etags && OpaquePartOf(response.etag) != OpaquePartOf(etag_))
    return Changed("it has another ETag");
  if (has_etags && HasStrongEtag()) return {};
  const bool date_is_all_it_takes = !just_written_ || !TellsVersionsApart();
  if (mtime_seconds_ != 0 && !response.last_modified.empty() && date_is_all_it_takes) {
    return ParseHttpDate(response.last_modified) == mtime_seconds_
               ? Status()
               : Changed("it has another Last-Modified");
  }
  return TellsVersionsApart() ? Changed("the server no longer gives its version") : Status();
}

}  // namespace datacache::internal
