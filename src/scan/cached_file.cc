// The public CachedFile: checks the ranges, and passes them to its FileReader.
#include "datacache/cached_file.h"

#include <algorithm>

#include "base/os/fork_guard.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "scan/file_reader.h"
#include "scan/pinned_read.h"

namespace datacache {
namespace {

internal::FileReader::Mode ModeOfOneRead(const internal::FileReader& reader,
                                         const ReadOverrides& overrides) {
  internal::FileReader::Mode mode = reader.ModeOf(overrides);
  mode.may_read_ahead = true;
  return mode;
}

}  // namespace

CachedFile::CachedFile(std::shared_ptr<internal::FileReader> impl) : impl_(std::move(impl)) {}

CachedFile::CachedFile(CachedFile&&) noexcept = default;

CachedFile& CachedFile::operator=(CachedFile&& other) noexcept {
  CachedFile taken(std::move(other));
  impl_.swap(taken.impl_);
  return *this;
}

CachedFile::~CachedFile() { internal::CloseOrAbandon(impl_); }

Result<size_t> CachedFile::ReadAt(uint64_t offset, std::span<std::byte> out,
                                  const ReadOverrides& overrides) {
  const size_t size =
      std::min<uint64_t>(out.size(), internal::SaturatingSub(id().size_bytes, offset));
  if (size == 0) return size;
  const ReadRequest request{offset, out.first(size)};
  ReadCounters counters;
  RETURN_IF_ERROR(impl_->Read({&request, 1}, ModeOfOneRead(*impl_, overrides), counters));
  return size;
}

Result<PinnedBytes> CachedFile::ReadPinned(uint64_t offset, size_t length_bytes,
                                           const ReadOverrides& overrides) {
  const size_t size =
      std::min<uint64_t>(length_bytes, internal::SaturatingSub(id().size_bytes, offset));
  if (size == 0) return PinnedBytes();
  return internal::ReadPinned(*impl_, offset, size, ModeOfOneRead(*impl_, overrides));
}

Status CachedFile::ReadMany(std::span<const ReadRequest> requests, const ReadOverrides& overrides) {
  for (const ReadRequest& request : requests) {
    if (!internal::RangeFits(request.offset, request.out.size(), id().size_bytes)) {
      return internal::InvalidArgument(request.out.size(), " bytes at offset ", request.offset,
                                       " reach past the end of the file, which has ",
                                       id().size_bytes);
    }
  }
  ReadCounters counters;
  return impl_->Read(requests, impl_->ModeOf(overrides), counters);
}

Status CachedFile::Prefetch(uint64_t offset, uint64_t length_bytes,
                            const ReadOverrides& overrides) {
  const uint64_t size = std::min(length_bytes, internal::SaturatingSub(id().size_bytes, offset));
  return impl_->Prefetch({offset, offset + size}, overrides);
}

Status CachedFile::AwaitPrefetches() { return impl_->AwaitPrefetches(); }

const FileId& CachedFile::id() const { return impl_->id(); }

ReadCounters CachedFile::counters() const { return impl_->counters(); }

}  // namespace datacache
