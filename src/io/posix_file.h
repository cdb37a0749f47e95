#pragma once

#include <atomic>
#include <memory>

#include "io/descriptor.h"
#include "io/ring_pool.h"
#include "io/storage.h"
#include "io/write_fence.h"

namespace datacache::internal {

// How a file's batches reach the kernel.
struct IoPath {
  RingPool* rings = nullptr;  // null to use only preadv and pwritev
  bool rings_only = false;    // if false, a ring is used only where it is faster
  const CompletionFilter* filter = nullptr;
  const WriteFence* fence = nullptr;  // null if no other process can take the file over

  // Returns ESTALE if the file may no longer be changed, and otherwise 0.
  int CheckFence() const { return fence == nullptr || fence->AllowsWrites() ? 0 : ESTALE; }
};

// The process's limit on the size of a file. Writing or growing a file past it would raise SIGXFSZ,
// which kills the host.
uint64_t MaxFileBytes();

// A real file. It refuses with EFBIG any write that would pass MaxFileBytes. It does not notice if
// that limit is lowered after the open.
class PosixFile final : public File {
 public:
  // Turns on direct I/O if `direct` and the file system agrees.
  PosixFile(Descriptor fd, IoPath path, bool direct);
  ~PosixFile() override;

  void Read(std::span<IoOp> ops) override { Run(Direction::kRead, ops, nullptr); }
  void ReadEach(std::span<IoOp> ops, OnEnded on_ended) override {
    Run(Direction::kRead, ops, &on_ended);
  }
  void Write(std::span<IoOp> ops) override;
  int Sync() override;
  void DropCachedPages() override;
  int Size(uint64_t& size_bytes) override;
  int Truncate(uint64_t size_bytes) override;
  int Reserve(uint64_t offset, uint64_t size_bytes) override;
  int Discard(uint64_t offset, uint64_t size_bytes) override;
  bool direct() const override { return direct_; }

 private:
  void Run(Direction direction, std::span<IoOp> ops, const OnEnded* on_ended);
  void RunOnce(const Batch& batch);
  bool SetDirect(bool on);
  bool IsWithinLimit(uint64_t end) const { return end <= max_bytes_ || end <= MaxFileBytes(); }

  Descriptor fd_;
  IoPath path_;
  const uint64_t max_bytes_ = MaxFileBytes();
  std::atomic<bool> direct_;
};

}  // namespace datacache::internal
