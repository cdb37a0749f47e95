#include "block/disk/metadata_copy.h"

#include <algorithm>
#include <utility>
#include "base/return_if_error.h"

namespace datacache::internal {

Result<Metadata> MetadataCopy::Read() {
  const MutexLock lock(mutex_);
  if (persistent_) return files_.Read(directory_);
  for (const std::string_view suffix : kMetadataSuffixes) {
    if (directory_.HadFile(suffix)) directory_.Remove(suffix);
  }
  return Metadata();
}

Status MetadataCopy::Save(MetadataSnapshot snapshot) {
  const MutexLock lock(mutex_);
  const uint64_t max_file_bytes = MetadataBytesFor(capacity_.quota_bytes);
  if (snapshot.version < saved_.version) snapshot = saved_;
  if (snapshot.version == saved_.version && max_file_bytes == saved_limit_) return {};

  // TTLs that are already stored stay stored, even if a lowered quota has no room for them.
  const Metadata& documents = *snapshot.documents;
  const auto ttls = documents.find(DocumentKind::kTableTtls);
  const uint64_t ttl_bytes =
      ttls != documents.end() ? ttls->second.bytes.size() + kMetadataOverheadBytes : 0;
  const uint64_t room = ttl_bytes <= files_.latest_bytes() + kMetadataOverheadBytes
                            ? std::max(max_file_bytes, ttl_bytes)
                            : max_file_bytes;
  if (persistent_ && (!documents.empty() || !files_.FitIn(room))) {
    // A failure here does not mark the disk failed. The blocks have their own descriptors and
    // space, and may still work.
    const Status saved = files_.Write(directory_, documents, room);
    if (!std::exchange(last_save_failed_, !saved.ok()) && !saved.ok())
      monitor_.Post(LogLevel::kWarning, saved.message());
    RETURN_IF_ERROR(saved);
  }
  saved_ = std::move(snapshot);
  saved_limit_ = max_file_bytes;
  return {};
}

}  // namespace datacache::internal
