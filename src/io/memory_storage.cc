#include "io/memory_storage.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cerrno>
#include <cstring>
#include <new>
#include <utility>

#include "base/arithmetic.h"
#include "base/os/memory.h"
#include "base/os/memory_limit.h"
#include "base/sync/mutex.h"

namespace datacache::internal {
namespace {

// The file is a row of mappings, each as large as all before it together, so that it can grow while
// it is read. A mapping is made before size_ covers it, and stays until the file is destroyed.
class MemoryFile final : public File {
 public:
  explicit MemoryFile(bool uses_huge_pages) : uses_huge_pages_(uses_huge_pages) {}

  void Read(std::span<IoOp> ops) override {
    for (IoOp& op : ops) {
      op.error = RangeFits(op.offset, op.size, size_) ? 0 : ENODATA;
      if (op.error != 0) continue;
      ForEachPart(op.offset, op.size, [&op](Mapping& part, size_t at, size_t done, size_t size) {
        std::memcpy(op.data + done, part.bytes().data() + at, size);
      });
    }
  }

  void ReadEach(std::span<IoOp> ops, OnEnded on_ended) override {
    for (IoOp& op : ops) {
      Read({&op, 1});
      on_ended({&op, 1});
    }
  }

  void Write(std::span<IoOp> ops) override {
    for (IoOp& op : ops) {
      op.error = Reserve(op.offset, op.size);
      if (op.error != 0) continue;
      ForEachPart(op.offset, op.size, [&op](Mapping& part, size_t at, size_t done, size_t size) {
        std::memcpy(part.bytes().data() + at, op.data + done, size);
      });
    }
  }

  int Sync() override { return 0; }

  int Size(uint64_t& size_bytes) override {
    size_bytes = size_;
    return 0;
  }

  int Truncate(uint64_t size_bytes) override {
    if (size_bytes >= size_) return Reserve(0, size_bytes);
    Discard(size_bytes, size_ - size_bytes);
    size_ = size_bytes;
    return 0;
  }

  int Reserve(uint64_t offset, uint64_t size_bytes) override {
    const uint64_t end = offset + size_bytes;
    if (end <= size_) return 0;
    const MutexLock lock(grow_mutex_);
    try {
      for (size_t i = 0; i <= PartAt(end - 1); ++i) {
        if (parts_.at(i).bytes().empty()) parts_[i] = Mapping(StartOf(i + 1) - StartOf(i));
      }
    } catch (const std::bad_alloc&) {
      return ENOMEM;
    }
    if (uses_huge_pages_) Advise(end, MADV_HUGEPAGE);
    size_ = std::max<uint64_t>(size_, end);
    return 0;
  }

  int Discard(uint64_t offset, uint64_t size_bytes) override {
    {
      const MutexLock lock(grow_mutex_);
      // Or the kernel would fill the holes again, to make huge pages of them.
      if (std::exchange(uses_huge_pages_, false)) Advise(size_, MADV_NOHUGEPAGE);
    }
    ForEachPart(offset, std::min(size_bytes, SaturatingSub(size_, offset)),
                [](Mapping& part, size_t at, size_t, size_t size) {
                  DiscardPages(part.bytes().subspan(at, size));
                });
    return 0;
  }

  bool direct() const override { return false; }

 private:
  static constexpr uint64_t kFirstPartBytes = 4 * kMiB;

  static size_t PartAt(uint64_t offset) {
    return static_cast<size_t>(std::bit_width(offset / kFirstPartBytes));
  }
  static uint64_t StartOf(size_t part) { return part == 0 ? 0 : kFirstPartBytes << (part - 1); }

  template <typename Visit>
  void ForEachPart(uint64_t offset, uint64_t size, Visit visit) {
    for (uint64_t done = 0; done < size;) {
      const size_t part = PartAt(offset + done);
      const uint64_t step = std::min(size - done, StartOf(part + 1) - (offset + done));
      visit(parts_[part], offset + done - StartOf(part), done, step);
      done += step;
    }
  }

  void Advise(uint64_t end, int advice) {
    ForEachPart(0, end, [advice](Mapping& part, size_t, size_t, size_t size) {
      madvise(part.bytes().data(), size, advice);
    });
  }

  Mutex grow_mutex_;
  bool uses_huge_pages_;
  std::array<Mapping, 24> parts_;  // 32 TiB
  std::atomic<uint64_t> size_ = 0;
};

class MemoryDirectory final : public Directory {
 public:
  Result<std::vector<std::string>> List() override { return std::vector<std::string>(); }

  Result<std::unique_ptr<File>> OpenFile(const std::string& /*name*/, FileUse use) override {
    return std::unique_ptr<File>(new MemoryFile(use != FileUse::kMetadata));
  }

  int Remove(const std::string& /*name*/) override { return ENOENT; }
  int Sync() override { return 0; }

  Result<VolumeSpace> Space() override {
    const uint64_t limit = ProcessMemoryLimit();
    return VolumeSpace{.total_bytes = limit, .available_bytes = limit};
  }

  uint64_t AllocatedBytes(const std::string& /*name*/) override { return 0; }
};

class MemoryStorage final : public Storage {
 public:
  Result<std::unique_ptr<Directory>> OpenDirectory(const std::filesystem::path& /*path*/) override {
    return std::unique_ptr<Directory>(new MemoryDirectory());
  }
};

}  // namespace

std::shared_ptr<Storage> NewMemoryStorage() { return std::make_shared<MemoryStorage>(); }

}  // namespace datacache::internal
