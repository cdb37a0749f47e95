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

// The file is a series of mappings, each as large as all the earlier ones together, so that it can
// grow while it is being read. A mapping is made before size_ covers it, and stays until the file
// is destroyed. Reads therefore need no lock.
class MemoryFile final : public File {
 public:
  explicit MemoryFile(bool uses_huge_pages) : uses_huge_pages_(uses_huge_pages) {}

  void Read(std::span<IoOp> ops) override {
    for (IoOp& op : ops) {
      op.error = RangeFits(op.offset, op.size, size_) ? 0 : ENODATA;
      if (op.error != 0) continue;
      ForEachMapping(op.offset, op.size,
                     [&op](Mapping& mapping, size_t at, size_t done, size_t size) {
                       std::memcpy(op.data + done, mapping.bytes().data() + at, size);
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
      ForEachMapping(op.offset, op.size,
                     [&op](Mapping& mapping, size_t at, size_t done, size_t size) {
                       std::memcpy(mapping.bytes().data() + at, op.data + done, size);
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
      for (size_t i = 0; i <= MappingAt(end - 1); ++i) {
        if (mappings_.at(i).bytes().empty()) mappings_[i] = Mapping(StartOf(i + 1) - StartOf(i));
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
      // Huge pages must be turned off, or the kernel would fill the holes again to form them.
      if (std::exchange(uses_huge_pages_, false)) Advise(size_, MADV_NOHUGEPAGE);
    }
    ForEachMapping(offset, std::min(size_bytes, SaturatingSub(size_, offset)),
                   [](Mapping& mapping, size_t at, size_t, size_t size) {
                     DiscardPages(mapping.bytes().subspan(at, size));
                   });
    return 0;
  }

  bool direct() const override { return false; }

 private:
  static constexpr uint64_t kFirstMappingBytes = 4 * kMiB;

  static size_t MappingAt(uint64_t offset) {
    return static_cast<size_t>(std::bit_width(offset / kFirstMappingBytes));
  }
  static uint64_t StartOf(size_t mapping) {
    return mapping == 0 ? 0 : kFirstMappingBytes << (mapping - 1);
  }

  template <typename Visit>
  void ForEachMapping(uint64_t offset, uint64_t size, Visit visit) {
    for (uint64_t done = 0; done < size;) {
      const size_t mapping = MappingAt(offset + done);
      const uint64_t step = std::min(size - done, StartOf(mapping + 1) - (offset + done));
      visit(mappings_[mapping], offset + done - StartOf(mapping), done, step);
      done += step;
    }
  }

  void Advise(uint64_t end, int advice) {
    ForEachMapping(0, end, [advice](Mapping& mapping, size_t, size_t, size_t size) {
      madvise(mapping.bytes().data(), size, advice);
    });
  }

  Mutex grow_mutex_;
  bool uses_huge_pages_ ABSL_GUARDED_BY(grow_mutex_);
  std::array<Mapping, 24> mappings_;  // 32 TiB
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
