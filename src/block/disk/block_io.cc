#include "block/disk/block_io.h"

#include <algorithm>
#include <cassert>
#include <cstring>

#include "block/format/catalog_format.h"

namespace datacache::internal {
namespace {

constexpr size_t kBounceBytes = 2 * kMiB;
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

// The checksum of the chunk at `offset` in the block. `bytes` begins with that chunk.
uint32_t ChecksumAt(const Block& block, size_t offset, std::span<const std::byte> bytes) {
  return ChunkChecksum(bytes.first(std::min<size_t>(kChecksumChunkBytes, bytes.size())),
                       block.file->number, block.file_offset() + offset);
}

uint64_t BytesMoved(std::span<const IoOp> ops) {
  uint64_t bytes = 0;
  for (const IoOp& op : ops) bytes += op.error == 0 ? op.size : 0;
  return bytes;
}

}  // namespace

BlockReader::BlockReader() : bounce_(kBounceBytes) {
  segments_.reserve(kMaxSegmentsPerBatch);
  ops_.reserve(kMaxSegmentsPerBatch);
  segment_of_op_.reserve(kMaxSegmentsPerBatch);
}

uint64_t BlockReader::Read(File& file, std::span<PinnedRead> reads) {
  file_ = &file;
  direct_ = file.direct();
  // With huge pages, the device transfers into a few long runs of memory instead of many small
  // pages.
  if (direct_ && !std::exchange(bounce_has_huge_pages_, true)) bounce_.PreferHugePages();
  read_bytes_ = 0;
  bounce_used_ = 0;
  segments_.clear();
  ops_.clear();
  segment_of_op_.clear();
  for (PinnedRead& read : reads) {
    if (!read.block->is_inline()) {
      Plan(read);
      continue;
    }
    for (const BlockRange& range : read.ranges) {
      std::ranges::copy(read.block->inline_bytes().subspan(range.offset, range.out.size()),
                        range.out.begin());
    }
  }
  RunPlanned();
  return read_bytes_;
}

void BlockReader::Plan(PinnedRead& read) {
  const auto down = [](size_t offset) {
    return static_cast<uint32_t>(RoundDown(offset, kChecksumChunkBytes));
  };
  const auto up = [](size_t offset) {
    return static_cast<uint32_t>(RoundUp(offset, kChecksumChunkBytes));
  };
  assert(std::ranges::is_sorted(read.ranges, {}, &BlockRange::offset));
  const uint32_t length = read.block->length();
  uint32_t planned_end = 0;  // the chunks below this were planned for earlier ranges
  for (std::span<const BlockRange> rest = read.ranges; !rest.empty(); rest = rest.subspan(1)) {
    const BlockRange& range = rest.front();
    const size_t wanted_end = range.offset + range.out.size();
    const uint32_t begin = std::max(planned_end, down(range.offset));
    const uint32_t end = std::min(length, up(wanted_end));
    if (range.out.empty() || begin >= end) continue;
    planned_end = end;

    // Find the chunks that this range wants whole and that no later range touches. A short last
    // chunk is not among them under direct I/O, because the padded read would overrun the buffer.
    const bool last_is_whole = wanted_end == length && (!direct_ || length % kIoAlignment == 0);
    const uint32_t whole_begin = std::max(begin, up(range.offset));
    uint32_t whole_end = last_is_whole ? length : down(wanted_end);
    if (rest.size() > 1) whole_end = std::min(whole_end, down(rest[1].offset));

    if (whole_begin >= whole_end ||
        (direct_ && !IsAligned(&range.out[whole_begin - range.offset]))) {
      AddSegments(read, rest, begin, end, /*is_bounced=*/true);
      continue;
    }
    AddSegments(read, rest, begin, whole_begin, /*is_bounced=*/true);
    AddSegments(read, rest, whole_begin, whole_end, /*is_bounced=*/false);
    AddSegments(read, rest, whole_end, end, /*is_bounced=*/true);
  }
}

// `ranges` begins with the range for which these chunks are read.
void BlockReader::AddSegments(PinnedRead& read, std::span<const BlockRange> ranges, uint32_t begin,
                              uint32_t end, bool is_bounced) {
  for (; begin < end; begin += kMaxSegmentBytes) {
    const uint32_t size = std::min(kMaxSegmentBytes, end - begin);
    const size_t padded = RoundUp(size, kIoAlignment);
    if (segments_.size() == kMaxSegmentsPerBatch ||
        (is_bounced && bounce_used_ + padded > kBounceBytes)) {
      RunPlanned();
    }
    std::byte* const data =
        is_bounced ? &bounce_.bytes()[bounce_used_] : &ranges[0].out[begin - ranges[0].offset];
    if (is_bounced) bounce_used_ += padded;
    const size_t op_count =
        AddOps(*read.block, begin, begin + (direct_ ? padded : size), data, ops_);
    segment_of_op_.resize(ops_.size(), segments_.size());
    segments_.push_back(
        {&read, begin, begin + size, data, is_bounced ? ranges : ranges.first(0), op_count});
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
  bounce_used_ = 0;
}

// Verifies a segment as soon as it arrives. The rare segment that spans several extents is verified
// when the whole batch has ended.
void BlockReader::OnEnded(const IoOp& op) {
  Segment& segment = segments_[segment_of_op_[static_cast<size_t>(&op - ops_.data())]];
  if (op.error == 0 && segment.op_count == 1) segment.error = Finish(segment);
}

int BlockReader::Finish(const Segment& segment) {
  const PinnedRead& read = *segment.read;
  const std::span<const std::byte> bytes(segment.data, segment.end - segment.begin);
  const std::span<const uint32_t> checksums = read.block->checksums();
  for (size_t at = 0; at < bytes.size(); at += kChecksumChunkBytes) {
    const uint32_t expected = checksums[(segment.begin + at) / kChecksumChunkBytes];
    if (ChecksumAt(*read.block, segment.begin + at, bytes.subspan(at)) != expected)
      return kBadChecksum;
  }
  for (const BlockRange& range : segment.copy_to) {
    if (range.offset >= segment.end) break;
    const size_t from = std::max(segment.begin, range.offset);
    const size_t to = std::min<size_t>(segment.end, range.offset + range.out.size());
    if (from < to)
      std::memcpy(&range.out[from - range.offset], &bytes[from - segment.begin], to - from);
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
    for (size_t at = 0; at < bytes.size(); at += kChecksumChunkBytes) {
      block.checksums()[at / kChecksumChunkBytes] = ChecksumAt(block, at, bytes.subspan(at));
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
