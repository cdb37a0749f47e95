#pragma once

#include <sys/uio.h>

#include <array>
#include <cstdint>
#include <functional>
#include <span>

#include "io/storage.h"

namespace datacache::internal {

enum class Direction { kRead, kWrite };

// Tests use this to inject faults. It sees each result from the kernel (bytes moved, or -errno),
// and may change it.
using CompletionFilter = std::function<int64_t(Direction, int64_t result)>;

// One vectored request for operations that are adjacent in the file. It resumes after a short or
// interrupted result. It makes no system call itself: io_uring and the plain calls both drive it.
class Transfer {
 public:
  static constexpr size_t kMaxOps = 16;

  // Takes the leading operations of `ops` that fit into one request, and returns the rest. A
  // resumed request starts at a multiple of `alignment`.
  std::span<IoOp> Begin(std::span<IoOp> ops, size_t alignment);

  std::span<IoOp> ops() const { return ops_; }
  uint64_t total_bytes() const { return total_bytes_; }

  // What is left to ask the kernel for.
  uint64_t offset() const { return ops_.front().offset + done_bytes_; }
  std::span<const iovec> vectors() const { return std::span(vectors_).first(vector_count_); }

  // Takes the kernel's result. Returns true if the request has ended, and each operation then has
  // its `error`.
  bool Advance(int64_t result, Direction direction);

 private:
  void PointPastDoneBytes();
  void Finish(int error);

  std::span<IoOp> ops_;
  std::array<iovec, kMaxOps> vectors_;
  size_t vector_count_;
  size_t alignment_;
  uint64_t total_bytes_;
  uint64_t done_bytes_;
  int fruitless_tries_;
};

}  // namespace datacache::internal
