#include "adapters/arrow/arrow_version.h"

#include <algorithm>
#include <ctime>

#include <arrow/util/key_value_metadata.h>

#include "adapters/common/etags.h"
#include "adapters/common/whole_number.h"

namespace datacache::internal {
namespace {

constexpr int64_t kNanosPerSecond = 1'000'000'000;

std::string MetadataValue(const arrow::KeyValueMetadata* metadata, const char* key) {
  const int index = metadata != nullptr ? metadata->FindKey(key) : -1;
  return index >= 0 ? metadata->value(index) : "";
}

// Returns 0 unless the text begins as "2024-05-06T07:08:09" does.
int64_t NanosOfIsoDate(const std::string& text) {
  std::tm parts{};
  if (strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &parts) == nullptr) return 0;
  const int64_t seconds = timegm(&parts);
  return seconds > 0 && seconds < INT64_MAX / kNanosPerSecond ? seconds * kNanosPerSecond : 0;
}

}  // namespace

arrow::Result<ArrowVersion> ArrowVersion::Ask(arrow::fs::FileSystem& system,
                                              const std::string& path) {
  const auto asked_at = std::chrono::system_clock::now();
  ArrowVersion version;
  ARROW_ASSIGN_OR_RAISE(version.handle, system.OpenInputFile(path));
  ARROW_ASSIGN_OR_RAISE(version.metadata, version.handle->ReadMetadata());
  const arrow::KeyValueMetadata* const metadata = version.metadata.get();
  version.control = CacheControl::Parse(MetadataValue(metadata, "Cache-Control"), "");
  version.etag = MetadataValue(metadata, "ETag") + MetadataValue(metadata, "generation");  // GCS
  ARROW_ASSIGN_OR_RAISE(const int64_t size_bytes, version.handle->GetSize());
  if (IsStrongEtag(version.etag)) {
    version.mtime_ns = NanosOfIsoDate(MetadataValue(metadata, "Last-Modified"));
  } else {
    ARROW_ASSIGN_OR_RAISE(const arrow::fs::FileInfo info, system.GetFileInfo(path));
    version.etag.clear();
    if (info.size() == size_bytes)  // or else it has changed since the open
      version.mtime_ns = std::max<int64_t>(info.mtime().time_since_epoch().count(), 0);
  }
  version.size_bytes = static_cast<uint64_t>(std::max<int64_t>(size_bytes, 0));
  version.has_settled =
      DateHasSettled(arrow::fs::TimePoint(std::chrono::nanoseconds(version.mtime_ns)), asked_at);
  return version;
}

std::vector<std::string> ArrowVersion::ToFields() const {
  return {std::to_string(size_bytes), std::to_string(mtime_ns), etag};
}

std::optional<ArrowVersion> ArrowVersion::FromFields(const std::vector<std::string>& fields) {
  if (fields.size() != 3) return std::nullopt;
  const auto size = ParseWholeNumber<uint64_t>(fields[0]);
  const auto date = ParseWholeNumber<int64_t>(fields[1]);
  if (!size || !date) return std::nullopt;
  return ArrowVersion{*size, *date, fields[2]};
}

// A listing often has milliseconds where a HEAD has seconds.
bool ArrowVersion::Contradicts(const arrow::fs::FileInfo& info) const {
  const int64_t listed_ns = info.mtime().time_since_epoch().count();
  return (info.size() >= 0 && static_cast<uint64_t>(info.size()) != size_bytes) ||
         (listed_ns > 0 && mtime_ns > 0 &&
          listed_ns / kNanosPerSecond != mtime_ns / kNanosPerSecond);
}

}  // namespace datacache::internal
