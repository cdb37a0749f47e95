// Files and directories as the cache sees them. Real disks, memory and the simulated disk of the
// tests all implement this interface. Each function that returns an int returns 0 or an errno
// value.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "datacache/status.h"

namespace datacache::internal {

// One read or write, which succeeds whole or fails. A read past the end of the file is ENODATA.
struct IoOp {
  uint64_t offset = 0;
  std::byte* data = nullptr;  // a write leaves it unchanged
  size_t size = 0;
  int error = 0;
};

inline IoOp WriteOp(uint64_t offset, std::span<const std::byte> bytes) {
  return {offset, const_cast<std::byte*>(bytes.data()), bytes.size()};
}

inline int FirstError(std::span<const IoOp> ops) {
  for (const IoOp& op : ops) {
    if (op.error != 0) return op.error;
  }
  return 0;
}

using OnEnded = absl::FunctionRef<void(std::span<IoOp> ops)>;

// Thread-safe. A crash may lose all or part of any write that no successful Sync has followed.
class File {
 public:
  virtual ~File() = default;

  // Each runs a batch, in any order, and blocks until all of it has ended.
  virtual void Read(std::span<IoOp> ops) = 0;
  virtual void Write(std::span<IoOp> ops) = 0;

  // Like Read, but calls `on_ended` for operations as soon as they end, while their bytes are still
  // in the processor's cache and the other operations are under way. If an operation is repeated,
  // it is reported again. `on_ended` must not throw.
  virtual void ReadEach(std::span<IoOp> ops, OnEnded on_ended) {
    Read(ops);
    on_ended(ops);
  }

  virtual int Sync() = 0;

  // After a failed Sync, even one of another process, the OS cache may hold bytes that will never
  // be stored. This drops them, so that later reads see only what the device has or will get.
  virtual void DropCachedPages() {}

  virtual int Size(uint64_t& size_bytes) = 0;
  virtual int Truncate(uint64_t size_bytes) = 0;  // growing takes no space

  // Allocates the space for a range now, and grows the file if needed, so that writes to the range
  // cannot fail for lack of space. Existing bytes are unchanged, and new ones are zero.
  virtual int Reserve(uint64_t offset, uint64_t size_bytes) = 0;

  // Gives a range's space back to the volume; its contents are then unspecified. May be EOPNOTSUPP.
  virtual int Discard(uint64_t offset, uint64_t size_bytes) = 0;

  // While this is true, offsets, sizes and addresses must be multiples of kIoAlignment. It can
  // change from true to false, but not back.
  virtual bool direct() const = 0;
};

enum class FileUse {
  kMetadata,      // small buffered writes
  kBufferedData,  // batches of block data
  kDirectData,    // the same, past the OS cache if the file system allows
};

struct VolumeSpace {
  uint64_t volume_id = 0;
  uint64_t total_bytes = 0;  // used plus available, as df counts
  uint64_t available_bytes = 0;
  uint64_t max_file_bytes = UINT64_MAX;
};

// A directory that this object alone owns until it is destroyed.
class Directory {
 public:
  virtual ~Directory() = default;

  virtual Result<std::vector<std::string>> List() = 0;

  // Opens one of our files, or creates it so that only this user can read it.
  virtual Result<std::unique_ptr<File>> OpenFile(const std::string& name, FileUse use) = 0;

  // Returns true only if the file is known not to exist.
  virtual bool Lacks(const std::string& /*name*/) { return false; }

  virtual int Remove(const std::string& name) = 0;
  virtual int Sync() = 0;  // makes new and removed names durable
  virtual Result<VolumeSpace> Space() = 0;
  virtual uint64_t AllocatedBytes(const std::string& name) = 0;  // as du counts; 0 if unknown
};

struct RingStats {
  bool in_use = false;
  uint64_t request_count = 0;
  uint64_t batch_count = 0;
};

struct IoPath;

// A Storage must outlive the directories and files that it opens.
class Storage {
 public:
  virtual ~Storage() = default;

  // Creates the directory if it is missing. Fails with kBusy if it has another owner.
  virtual Result<std::unique_ptr<Directory>> OpenDirectory(const std::filesystem::path& path) = 0;

  virtual RingStats ring_stats() const { return {}; }

  // False while the directories belong to another process. Writes then fail.
  virtual bool IsWritable() const { return true; }

  // How it reads and writes data files. Null unless they are real files.
  virtual const IoPath* data_path() const { return nullptr; }
};

}  // namespace datacache::internal
