// Files and directories as the cache sees them. Real disks, memory and the tests' simulated disk
// all stand behind this interface. Every `int` result is 0 or an errno value.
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

// Thread-safe. What is not followed by a successful Sync may be lost, whole or in part, at a crash.
class File {
 public:
  virtual ~File() = default;

  // Each runs a batch, in any order, and blocks until all of it has ended.
  virtual void Read(std::span<IoOp> ops) = 0;
  virtual void Write(std::span<IoOp> ops) = 0;

  // Reads, and hands over operations as they end: while their bytes are in the processor's cache
  // and the others are under way. One that is done again is handed over again. `on_ended` must not
  // throw.
  virtual void ReadEach(std::span<IoOp> ops, OnEnded on_ended) {
    Read(ops);
    on_ended(ops);
  }

  virtual int Sync() = 0;

  // After a failed Sync, even another process's, the OS may show bytes that it will never store.
  // This makes later reads see what the device has, and what is still to be written.
  virtual void DropCachedPages() {}

  virtual int Size(uint64_t& size_bytes) = 0;
  virtual int Truncate(uint64_t size_bytes) = 0;  // growing takes no space

  // Takes the space for a range now, growing the file if need be, so that writes there cannot run
  // out of it. Bytes that exist stay as they are, and new ones are zero.
  virtual int Reserve(uint64_t offset, uint64_t size_bytes) = 0;

  // Gives a range's space back to the volume; its contents are then unspecified. May be EOPNOTSUPP.
  virtual int Discard(uint64_t offset, uint64_t size_bytes) = 0;

  // While true, offsets, sizes and addresses must be multiples of kIoAlignment. It can only turn
  // off.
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

  // Opens a regular file of ours, or creates it private to the user.
  virtual Result<std::unique_ptr<File>> OpenFile(const std::string& name, FileUse use) = 0;

  // Only if that is sure.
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

// Must outlive the directories and files that come from it.
class Storage {
 public:
  virtual ~Storage() = default;

  // Creates the directory if it is missing. kBusy: it has another owner.
  virtual Result<std::unique_ptr<Directory>> OpenDirectory(const std::filesystem::path& path) = 0;

  virtual RingStats ring_stats() const { return {}; }
};

}  // namespace datacache::internal
