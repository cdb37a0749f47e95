// Moves the bytes of pinned blocks to and from a data file. Takes no lock.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/os/memory.h"
#include "block/block.h"
#include "io/storage.h"

namespace datacache::internal {

// The value of `error` for bytes that arrived and are not the block's.
inline constexpr int kBadChecksum = -1;

struct PinnedRead {
  Block* block = nullptr;
  uint32_t offset = 0;  // within the block
  std::span<std::byte> out;
  int error = 0;  // an errno value or kBadChecksum
};

// Reads whole pieces and verifies each. Pieces that the caller wants whole go straight into its
// buffer; the others pass through scratch memory. Reusable, and then it does not allocate.
class BlockReader {
 public:
  BlockReader();

  // Returns the number of bytes that the file delivered.
  uint64_t Read(File& file, std::span<PinnedRead> reads);

 private:
  // Consecutive pieces of one block, read into one place.
  struct Segment {
    PinnedRead* read;
    uint32_t begin;  // within the block
    uint32_t end;
    std::byte* data;
    bool in_scratch;
    size_t op_count;
    int error = kBadChecksum;  // until its bytes have passed
  };

  void Plan(PinnedRead& read);
  void AddSegments(PinnedRead& read, uint32_t begin, uint32_t end, bool in_scratch);
  void RunPlanned();
  void OnEnded(const IoOp& op);
  static int Finish(const Segment& segment);

  File* file_ = nullptr;
  bool direct_ = false;
  uint64_t read_bytes_ = 0;
  Mapping scratch_;
  bool has_huge_scratch_ = false;
  size_t scratch_used_ = 0;
  std::vector<Segment> segments_;
  std::vector<IoOp> ops_;
  std::vector<size_t> segment_of_op_;
};

struct PinnedWrite {
  Block* block = nullptr;
  std::span<const std::byte> bytes;
  int error = 0;
};

// Sets each block's checksums or inline bytes, and writes its units, padded with zeros. Returns the
// number of bytes that the file took.
uint64_t WriteBlocks(File& file, std::span<PinnedWrite> writes);

}  // namespace datacache::internal
