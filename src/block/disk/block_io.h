// Moves the bytes of pinned blocks to and from a data file, and checks them. It takes no lock.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>
#include "base/os/memory.h"
#include "block/index/disk_index.h"
#include "io/storage.h"

namespace datacache::internal {

// An error value, beside the errno values, for bytes that were read but are not the block's.
inline constexpr int kBadChecksum = -1;

// A range of a block, and the buffer that it is read into.
struct BlockRange {
  uint32_t offset = 0;
  std::span<std::byte> out;
};

struct PinnedRead {
  Block* block = nullptr;
  std::span<const BlockRange> ranges;  // sorted by offset; they may overlap
  int error = 0;                       // an errno value or kBadChecksum
};

// Reads whole checksum chunks, and verifies each. A chunk is read only once, however many ranges
// touch it. It goes straight into a range's buffer if that range wants all of it, no later range
// begins in or before it, and the buffer suits direct I/O. Other chunks pass through a bounce
// buffer. A reader that is reused does not allocate. Not thread-safe.
class BlockReader {
 public:
  BlockReader();

  // Returns the number of bytes that the file delivered.
  uint64_t Read(File& file, std::span<PinnedRead> reads);

 private:
  // Consecutive chunks of one block that are read into one place.
  struct Segment {
    PinnedRead* read;
    uint32_t begin;  // within the block
    uint32_t end;
    std::byte* data;
    std::span<const BlockRange> copy_to;  // if it is bounced, the ranges that may want its bytes
    size_t op_count;
    int error = kBadChecksum;  // until its bytes have been verified
  };

  void Plan(PinnedRead& read);
  void AddSegments(PinnedRead& read, std::span<const BlockRange> ranges, uint32_t begin,
                   uint32_t end, bool is_bounced);
  void RunPlanned();
  void OnEnded(const IoOp& op);
  static int Finish(const Segment& segment);

  File* file_ = nullptr;
  bool direct_ = false;
  uint64_t read_bytes_ = 0;
  Mapping bounce_;
  bool bounce_has_huge_pages_ = false;
  size_t bounce_used_ = 0;
  std::vector<Segment> segments_;
  std::vector<IoOp> ops_;
  std::vector<size_t> segment_of_op_;
};

// Sets each block's checksums or inline bytes, and writes its units, padded with zeros. Sets each
// write's error, and returns the number of bytes that the file took.
uint64_t WriteBlocks(File& file, std::span<PinnedWrite> writes);

}  // namespace datacache::internal
