#include "block/disk/metadata_files.h"

#include "base/return_if_error.h"
#include "base/text.h"
#include "block/format/geometry.h"

namespace datacache::internal {

Result<Metadata> MetadataFiles::Read(const LockedDirectory& directory) {
  *this = {};
  Metadata newest;
  for (size_t copy = 0; copy < sizes_.size(); ++copy) {
    if (!directory.HadFile(kMetadataSuffixes[copy])) continue;
    const auto file = directory.OpenFile(kMetadataSuffixes[copy], FileUse::kMetadata);
    RETURN_IF_ERROR(file);
    if ((*file)->Size(sizes_[copy]) != 0 || sizes_[copy] > kMaxMetadataBytes) continue;
    std::string bytes(sizes_[copy], '\0');
    IoOp op{0, reinterpret_cast<std::byte*>(bytes.data()), bytes.size()};
    if (!bytes.empty()) (*file)->Read({&op, 1});
    Metadata metadata;
    uint64_t sequence = 0;
    if (op.error == 0 && DecodeMetadata(bytes, directory.id(), sequence, metadata) &&
        sequence > sequence_) {
      newest = std::move(metadata);
      sequence_ = sequence;
      newer_ = copy;
    }
  }
  return newest;
}

Status MetadataFiles::Write(const LockedDirectory& directory, const Metadata& metadata,
                            uint64_t max_bytes) {
  const Status written = WriteOlder(directory, metadata, max_bytes);
  return written.ok() && !FitIn(max_bytes) ? WriteOlder(directory, metadata, max_bytes) : written;
}

Status MetadataFiles::WriteOlder(const LockedDirectory& directory, const Metadata& metadata,
                                 uint64_t max_bytes) {
  const size_t copy = 1 - newer_;
  const auto file = directory.OpenFile(kMetadataSuffixes[copy], FileUse::kMetadata);
  RETURN_IF_ERROR(file);
  const std::string bytes = EncodeMetadata(metadata, ++sequence_, directory.id(), max_bytes);
  IoOp op = WriteOp(0, std::as_bytes(std::span(bytes)));
  int error = (*file)->Truncate(bytes.size());
  if (error == 0) {
    sizes_[copy] = bytes.size();
    (*file)->Write({&op, 1});
    error = op.error;
  }
  if (error == 0) error = (*file)->Sync();
  if (error == 0) error = directory.Sync();
  if (error != 0) return ErrnoStatus(error, "cannot save its notes");
  newer_ = copy;
  return {};
}

}  // namespace datacache::internal
