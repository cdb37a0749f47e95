#include "block/catalog/catalog_file.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "block/index/extent_allocator.h"

namespace datacache::internal {
namespace {

int ReadOne(File& file, uint64_t offset, std::span<std::byte> out) {
  IoOp op{offset, out.data(), out.size()};
  file.Read({&op, 1});
  return op.error;
}

bool IsAllZero(std::span<const std::byte> bytes) {
  return bytes[0] == std::byte{0} &&
         std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0;
}

// Reads in large steps. If a step fails, it is repeated page by page, to rescue what can be read.
void ReadWhatIsReadable(File& file, uint64_t offset, std::span<std::byte> out, size_t step) {
  for (size_t at = 0; at < out.size(); at += step) {
    const std::span<std::byte> part = out.subspan(at, std::min(step, out.size() - at));
    if (ReadOne(file, offset + at, part) == 0) {
      // Zeros are given back at once. Otherwise a file whose length was damaged could take all
      // memory.
      if (IsAllZero(part)) DiscardPages(part);
    } else if (step > kUnitBytes) {
      ReadWhatIsReadable(file, offset + at, part, kUnitBytes);
    } else {
      std::fill(part.begin(), part.end(), std::byte{0xff});
    }
  }
}

}  // namespace

int CatalogFile::ReadHeader() {
  int read_error = 0;
  is_new_ = true;
  for (uint32_t copy = 0; copy < 2; ++copy) {
    std::array<std::byte, kHeaderBytes> bytes{};
    const int error = ReadOne(*file_, uint64_t{copy} * kHeaderBytes, bytes);
    if (error != ENODATA) is_new_ = false;
    if (error != 0 && error != ENODATA) read_error = error;
    const std::optional<CatalogHeader> header =
        error == 0 ? DecodeHeader(bytes, salt_) : std::nullopt;
    if (header && (!has_header_ || header->sequence > header_.sequence)) {
      header_ = *header;
      has_header_ = true;
      safe_copy_ = copy;
    }
  }
  return has_header_ ? 0 : read_error;
}

int CatalogFile::WriteHeader(CatalogHeader header) {
  header.sequence = ++header_.sequence;
  std::array<std::byte, kHeaderBytes> bytes{};
  EncodeHeader(header, salt_, bytes);
  for (int i = 0; i < 2; ++i) {
    const uint32_t copy = 1 - safe_copy_;
    IoOp op = WriteOp(uint64_t{copy} * kHeaderBytes, bytes);
    file_->Write({&op, 1});
    if (const int error = op.error != 0 ? op.error : file_->Sync(); error != 0) {
      failed_ = true;
      return error;
    }
    safe_copy_ = copy;
  }
  header_ = std::move(header);
  has_header_ = true;
  return 0;
}

int CatalogFile::ReadCells(Mapping& cells, uint32_t& cell_count) {
  uint64_t size_bytes = 0;
  if (const int error = file_->Size(size_bytes); error != 0) return error;
  const uint64_t cell_bytes =
      std::min(SaturatingSub(size_bytes, kFirstCellOffset), kMaxCatalogBytes);
  cell_count = static_cast<uint32_t>(cell_bytes / kCellBytes);
  if (cell_count == 0) return 0;
  cells = Mapping(size_t{cell_count} * kCellBytes);
  cells.PreferHugePages();
  // The OS cache may show an erasure that never reached the device, which we would take as done.
  file_->DropCachedPages();
  ReadWhatIsReadable(*file_, kFirstCellOffset, cells.bytes(), kMiB);
  return 0;
}

int CatalogFile::Resize(uint32_t old_cell_count, uint32_t cell_count) {
  if (cell_count <= old_cell_count) return file_->Truncate(OffsetOfCell(cell_count));
  return file_->Reserve(OffsetOfCell(old_cell_count),
                        uint64_t{cell_count - old_cell_count} * kCellBytes);
}

int CatalogFile::Write(CatalogChanges& changes) {
  if (changes.empty()) return 0;
  std::swap(unsynced_.emplace_back(), changes);
  return Apply(unsynced_.back());
}

int CatalogFile::WriteHints(const CatalogChanges& changes) {
  unsynced_hints_ |= !changes.empty();
  return Apply(changes);
}

int CatalogFile::Sync() {
  if (failed_) {
    for (const CatalogChanges& changes : unsynced_) {
      if (const int error = Apply(changes); error != 0) return error;
    }
  }
  const int error = file_->Sync();
  failed_ = error != 0;
  if (!failed_) {
    unsynced_.clear();
    unsynced_hints_ = false;
  }
  return error;
}

int CatalogFile::Apply(const CatalogChanges& changes) {
  const bool had_failed = std::exchange(failed_, true);  // it stays true if memory runs out
  int error = Zero(changes.erased);
  if (error == 0) {
    std::vector<IoOp> ops;
    std::span<const std::byte> rest = changes.bytes;
    for (const CatalogChanges::Write& write : changes.writes) {
      ops.push_back(WriteOp(write.offset, rest.first(write.size)));
      rest = rest.subspan(write.size);
    }
    file_->Write(ops);
    error = FirstError(ops);
  }
  failed_ = had_failed || error != 0;
  return error;
}

int CatalogFile::Zero(std::vector<Extent> cells) {
  static constexpr std::array<std::byte, 16 * kKiB> kZeros{};
  std::vector<IoOp> ops;
  for (const Extent run : MergeExtents(std::move(cells))) {
    const uint64_t end = OffsetOfCell(run.end());
    for (uint64_t at = OffsetOfCell(run.start); at < end; at += kZeros.size()) {
      ops.push_back(WriteOp(at, std::span(kZeros).first(std::min(kZeros.size(), end - at))));
    }
  }
  file_->Write(ops);
  return FirstError(ops);
}

}  // namespace datacache::internal
