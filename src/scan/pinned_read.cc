#include "scan/pinned_read.h"

#include <memory>
#include <new>
#include <utility>

#include "base/access.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

PinnedBytes PinOf(std::shared_ptr<const void> owner, std::span<const std::byte> bytes) {
  return Access::Make<PinnedBytes>(std::shared_ptr<const std::byte>(std::move(owner), bytes.data()),
                                   bytes.size());
}

std::shared_ptr<std::byte> AllocateForRead(const ReadOptions& options, size_t size_bytes) {
  try {
    if (options.allocate) return options.allocate(size_bytes);
    return {new (std::nothrow) std::byte[size_bytes], std::default_delete<std::byte[]>()};
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

Result<PinnedBytes> ReadIntoOwnMemory(FileReader& reader, uint64_t offset, size_t size_bytes,
                                      FileReader::Mode mode) {
  std::shared_ptr<std::byte> memory;
  if (size_bytes < PTRDIFF_MAX - kRangeAlignment)
    memory = AllocateForRead(reader.options(), size_bytes + kRangeAlignment);
  if (!memory) return Status(StatusCode::kBusy, "out of memory");
  const size_t gap = (offset - reinterpret_cast<uintptr_t>(memory.get())) % kRangeAlignment;
  const ReadRequest request{offset, {memory.get() + gap, size_bytes}};
  ReadCounters counters;
  RETURN_IF_ERROR(reader.Read({&request, 1}, mode, counters));
  return PinOf(std::move(memory), request.out);
}

}  // namespace

Result<PinnedBytes> ReadPinned(FileReader& reader, uint64_t offset, size_t size_bytes,
                               FileReader::Mode mode) {
  RETURN_IF_ERROR(reader.CheckReadable());
  mode.offers_bytes = false;
  MemoryTier* const tier = reader.memory_tier();
  // The handle is taken before the read, so that an invalidation during the read covers the range.
  std::shared_ptr<const StoredFile> file;
  try {
    if (tier != nullptr) file = reader.CurrentFile();
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the tier is left out
  }
  if (!file) return ReadIntoOwnMemory(reader, offset, size_bytes, mode);

  std::shared_ptr<MemoryRange> range = tier->Pin(file->memory_key(), offset, size_bytes);
  mode.is_pinned = range != nullptr;
  if (!range && mode.may_fill_memory()) range = tier->Admit(file->memory_key(), offset, size_bytes);
  if (!range) return ReadIntoOwnMemory(reader, offset, size_bytes, mode);

  const ReadRequest request{offset, range->bytes().subspan(offset - range->begin(), size_bytes)};
  ReadCounters counters;
  RETURN_IF_ERROR(reader.Read({&request, 1}, mode, counters));
  if (!mode.is_pinned && counters.no_fill_bytes == 0) tier->Publish(file->memory_key(), range);
  return PinOf(std::move(range), request.out);
}

}  // namespace datacache::internal
