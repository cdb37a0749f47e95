#include "block/block_io.h"

#include <algorithm>
#include <cstring>

#include "block/catalog_format.h"

namespace datacache::internal {
namespace {

constexpr size_t kScratchBytes = 2 * kMiB;
constexpr uint32_t kMaxSegmentBytes = 256 * kKiB;
constexpr size_t kMaxSegmentsPerBatch = 256;

bool IsAligned(const std::byte* data) {
  return reinterpret_cast<uintptr_t>(data) % kIoAlignment == 0;
}

// Adds the operations that move [begin, end) of a block, and returns how many.
size_t AddOps(const Block& block, uint64_t begin, uint64_t end, const std::byte* data,
              std::vector<IoOp>& ops) {
  const size_t before = ops.size();
  uint64_t extent_begin = 0;
  for (size_t i = 0; i < block.extent_count && extent_begin < end; ++i) {
    const Extent extent = block.extent(i);
    const uint64_t from = std::max(begin, extent_begin);
    const uint64_t to = std::min(end, extent_begin + OffsetOfUnit(extent.count));
    if (from < to) {
      ops.push_back(WriteOp(OffsetOfUnit(extent.start) + (from - extent_begin),
                            {data + (from - begin), to - from}));
    }
    extent_begin += OffsetOfUnit(extent.count);
  }
  return ops.size() - before;
}

// Of the piece at `offset` in the block, whose bytes are the first of `bytes`.
uint32_t ChecksumAt(const Block& block, size_t offset, std::span<const std::byte> bytes) {
  return PieceChecksum(bytes.first(std::min<size_t>(kPieceBytes, bytes.size())), block.file->number,
                       block.file_offset() + offset);
}

uint64_t BytesMoved(std::span<const IoOp> ops) {
  uint64_t bytes = 0;
  for (const IoOp& op : ops) bytes += op.error == 0 ? op.size : 0;
  return bytes;
}

}  // namespace

BlockReader::BlockReader() : scratch_(kScratchBytes) {
  segments_.reserve(kMaxSegmentsPerBatch);
  ops_.reserve(kMaxSegmentsPerBatch);
  segment_of_op_.reserve(kMaxSegmentsPerBatch);
}

uint64_t BlockReader::Read(File& file, std::span<PinnedRead> reads) {
  file_ = &file;
  direct_ = file.direct();
  // A device then gets a few long pieces of memory instead of many pages.
  if (direct_ && !std::exchange(has_huge_scratch_, true)) scratch_.PreferHugePages();
  read_bytes_ = 0;
  scratch_used_ = 0;
  segments_.clear();
  ops_.clear();
  segment_of_op_.clear();
  for (PinnedRead& read : reads) {
    if (read.out.empty()) continue;
    if (read.block->is_inline()) {
      std::memcpy(read.out.data(), &read.block->inline_bytes()[read.offset], read.out.size());
    } else {
      Plan(read);
    }
  }
  RunPlanned();
  return read_bytes_;
}

void BlockReader::Plan(PinnedRead& read) {
  const uint32_t length = read.block->length();
  const auto wanted_end = static_cast<uint32_t>(read.offset + read.out.size());
  const auto begin = static_cast<uint32_t>(RoundDown(read.offset, kPieceBytes));
  const auto end = std::min(length, static_cast<uint32_t>(RoundUp(wanted_end, kPieceBytes)));

  // The pieces that are wanted whole. A direct read of a short last piece would overrun the buffer.
  const auto whole_begin = static_cast<uint32_t>(RoundUp(read.offset, kPieceBytes));
  const bool last_is_whole = wanted_end == length && (!direct_ || length % kIoAlignment == 0);
  const auto whole_end =
      last_is_whole ? length : static_cast<uint32_t>(RoundDown(wanted_end, kPieceBytes));

  if (whole_begin >= whole_end || (direct_ && !IsAligned(&read.out[whole_begin - read.offset]))) {
    AddSegments(read, begin, end, true);
    return;
  }
  AddSegments(read, begin, whole_begin, true);
  AddSegments(read, whole_begin, whole_end, false);
  AddSegments(read, whole_end, end, true);
}

void BlockReader::AddSegments(PinnedRead& read, uint32_t begin, uint32_t end, bool in_scratch) {
  for (; begin < end; begin += kMaxSegmentBytes) {
    const uint32_t size = std::min(kMaxSegmentBytes, end - begin);
    const size_t padded = RoundUp(size, kIoAlignment);
    if (segments_.size() == kMaxSegmentsPerBatch ||
        (in_scratch && scratch_used_ + padded > kScratchBytes)) {
      RunPlanned();
    }
    std::byte* const data =
        in_scratch ? &scratch_.bytes()[scratch_used_] : &read.out[begin - read.offset];
    if (in_scratch) scratch_used_ += padded;
    const size_t op_count =
        AddOps(*read.block, begin, begin + (direct_ ? padded : size), data, ops_);
    segment_of_op_.resize(ops_.size(), segments_.size());
    segments_.push_back({&read, begin, begin + size, data, in_scratch, op_count});
  }
}

void BlockReader::RunPlanned() {
  file_->ReadEach(ops_, [this](std::span<IoOp> ended) {
    for (const IoOp& op : ended) OnEnded(op);
  });
  read_bytes_ += BytesMoved(ops_);
  std::span<const IoOp> ops = ops_;
  for (const Segment& segment : segments_) {
    int& error = segment.read->error;
    if (error == 0) error = FirstError(ops.first(segment.op_count));
    if (error == 0) error = segment.op_count == 1 ? segment.error : Finish(segment);
    ops = ops.subspan(segment.op_count);
  }
  segments_.clear();
  ops_.clear();
  segment_of_op_.clear();
  scratch_used_ = 0;
}

// The rare segment that lies in several extents is checked when the whole batch has ended.
void BlockReader::OnEnded(const IoOp& op) {
  Segment& segment = segments_[segment_of_op_[static_cast<size_t>(&op - ops_.data())]];
  if (op.error == 0 && segment.op_count == 1) segment.error = Finish(segment);
}

int BlockReader::Finish(const Segment& segment) {
  const PinnedRead& read = *segment.read;
  const std::span<const std::byte> bytes(segment.data, segment.end - segment.begin);
  const std::span<const uint32_t> checksums = read.block->checksums();
  for (size_t at = 0; at < bytes.size(); at += kPieceBytes) {
    const uint32_t expected = checksums[(segment.begin + at) / kPieceBytes];
    if (ChecksumAt(*read.block, segment.begin + at, bytes.subspan(at)) != expected)
      return kBadChecksum;
  }
  if (segment.in_scratch) {
    const size_t from = std::max(segment.begin, read.offset);
    const size_t to = std::min<size_t>(segment.end, read.offset + read.out.size());
    std::memcpy(&read.out[from - read.offset], &bytes[from - segment.begin], to - from);
  }
  return 0;
}

uint64_t WriteBlocks(File& file, std::span<PinnedWrite> writes) {
  std::vector<IoOp> ops;
  std::vector<size_t> op_counts(writes.size());
  std::vector<AlignedBuffer> copies;
  for (size_t i = 0; i < writes.size(); ++i) {
    Block& block = *writes[i].block;
    const std::span<const std::byte> bytes = writes[i].bytes;
    if (block.is_inline()) {
      std::memcpy(block.inline_bytes().data(), bytes.data(), bytes.size());
      continue;
    }
    for (size_t at = 0; at < bytes.size(); at += kPieceBytes) {
      block.checksums()[at / kPieceBytes] = ChecksumAt(block, at, bytes.subspan(at));
    }
    const bool usable = !file.direct() || IsAligned(bytes.data());
    const size_t in_place = usable ? RoundDown(bytes.size(), kUnitBytes) : 0;
    op_counts[i] = AddOps(block, 0, in_place, bytes.data(), ops);
    if (const std::span<const std::byte> rest = bytes.subspan(in_place); !rest.empty()) {
      const std::span<std::byte> copy =
          copies.emplace_back(RoundUp(rest.size(), kUnitBytes)).bytes();
      std::fill(std::copy(rest.begin(), rest.end(), copy.begin()), copy.end(), std::byte{0});
      op_counts[i] += AddOps(block, in_place, in_place + copy.size(), copy.data(), ops);
    }
  }
  file.Write(ops);
  std::span<const IoOp> rest = ops;
  for (size_t i = 0; i < writes.size(); ++i) {
    writes[i].error = FirstError(rest.first(op_counts[i]));
    rest = rest.subspan(op_counts[i]);
  }
  return BytesMoved(ops);
}

}  // namespace datacache::internal
