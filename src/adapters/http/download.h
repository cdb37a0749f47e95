#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "adapters/http/fork_check.h"
#include "adapters/http/gzip_decoder.h"
#include "base/sync/mutex.h"
#include "datacache/source.h"

namespace datacache::internal {

// The space that a client's downloads share. It hands out chunks from memory first, and then slots
// of one unnamed file. Thread-safe. No lock is taken under its mutex.
class DownloadSpace {
 public:
  static constexpr size_t kChunkBytes = 64 << 10;

  struct Chunk {
    std::unique_ptr<std::byte[]> memory;  // null if the chunk is in the file
    uint64_t slot = 0;
  };

  DownloadSpace(uint64_t max_bytes, std::filesystem::path directory);
  ~DownloadSpace();
  DownloadSpace(const DownloadSpace&) = delete;
  DownloadSpace& operator=(const DownloadSpace&) = delete;

  Status CheckFits(uint64_t bytes) const;
  Result<Chunk> Take();
  void Free(std::span<const Chunk> chunks);

  Status Write(const Chunk& chunk, size_t offset, std::span<const std::byte> bytes) const;
  Status Read(const Chunk& chunk, size_t offset, std::span<std::byte> out) const;

 private:
  Status OpenFile() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Status FileError(int error) const;

  const uint64_t max_bytes_;
  const std::filesystem::path directory_;
  const ForkCheck
      fork_check_;  // a forked child must not use the file, whose slots its parent reuses
  Mutex mutex_;
  int file_ = -1;  // set once, under mutex_, before any chunk of the file is handed out
  uint64_t memory_chunk_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t slot_count_ ABSL_GUARDED_BY(mutex_) = 0;
  std::vector<uint64_t> free_slots_ ABSL_GUARDED_BY(mutex_);
};

// The whole body of one response. One thread writes it, and any number may then read it.
class Download final : public Source {
 public:
  // Fails at once if the length is known, and too large.
  static Result<std::shared_ptr<Download>> Begin(std::shared_ptr<DownloadSpace> space,
                                                 std::optional<uint64_t> length, bool decodes);
  explicit Download(std::shared_ptr<DownloadSpace> space) : space_(std::move(space)) {}
  ~Download() override { space_->Free(chunks_); }

  Status Append(std::span<const std::byte> bytes);
  Status Finish();
  uint64_t size_bytes() const { return size_bytes_; }

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override;

 private:
  Status Keep(std::span<const std::byte> bytes);

  const std::shared_ptr<DownloadSpace> space_;
  std::unique_ptr<GzipDecoder> decoder_;  // or null
  std::vector<DownloadSpace::Chunk> chunks_;
  uint64_t size_bytes_ = 0;
};

}  // namespace datacache::internal
