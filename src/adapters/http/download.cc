#include "adapters/http/download.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kChunkBytes = DownloadSpace::kChunkBytes;
constexpr uint64_t kMaxMemoryChunks = (64 << 20) / kChunkBytes;

std::filesystem::path OrTemporary(std::filesystem::path directory) {
  std::error_code error;
  if (directory.empty()) directory = std::filesystem::temp_directory_path(error);
  return error ? "/tmp" : std::move(directory);
}

// Repeats pread or pwrite until all the bytes are transferred. Returns 0 or the errno value.
template <typename Byte, typename Call>
int MoveAll(Call call, int file, std::span<Byte> bytes, uint64_t offset) {
  while (!bytes.empty()) {
    const ssize_t count = call(file, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return count < 0 ? errno : EIO;
    bytes = bytes.subspan(static_cast<size_t>(count));
    offset += static_cast<size_t>(count);
  }
  return 0;
}

}  // namespace

DownloadSpace::DownloadSpace(uint64_t max_bytes, std::filesystem::path directory)
    : max_bytes_(max_bytes), directory_(OrTemporary(std::move(directory))) {}

DownloadSpace::~DownloadSpace() {
  if (file_ >= 0) close(file_);
}

Status DownloadSpace::CheckFits(uint64_t bytes) const {
  if (bytes <= max_bytes_) return {};
  return {StatusCode::kTooLarge,
          "it must be downloaded whole, because the server ignores ranges, encodes it or gives it "
          "no version, and it is too large: downloads may take " +
              std::to_string(max_bytes_) + " bytes in all (max_download_bytes)"};
}

Result<DownloadSpace::Chunk> DownloadSpace::Take() {
  const MutexLock lock(mutex_);
  const uint64_t used_count = memory_chunk_count_ + slot_count_ - free_slots_.size();
  RETURN_IF_ERROR(CheckFits((used_count + 1) * kChunkBytes));
  if (memory_chunk_count_ < kMaxMemoryChunks) {
    Chunk chunk{std::make_unique_for_overwrite<std::byte[]>(kChunkBytes)};
    ++memory_chunk_count_;
    return chunk;
  }
  RETURN_IF_ERROR(OpenFile());
  if (free_slots_.empty()) return Chunk{nullptr, slot_count_++};
  Chunk chunk{nullptr, free_slots_.back()};
  free_slots_.pop_back();
  return chunk;
}

void DownloadSpace::Free(std::span<const Chunk> chunks) {
  if (fork_check_.InChild()) return;
  const MutexLock lock(mutex_);
  for (const Chunk& chunk : chunks) {
    if (chunk.memory) --memory_chunk_count_;
    if (!chunk.memory) free_slots_.push_back(chunk.slot);
  }
  if (slot_count_ > 0 && free_slots_.size() == slot_count_ && ftruncate(file_, 0) == 0) {
    free_slots_.clear();
    slot_count_ = 0;
  }
}

Status DownloadSpace::OpenFile() {
  if (file_ >= 0) return {};
  std::string path = directory_ / "datacache-download-XXXXXX";
  file_ = mkostemp(path.data(), O_CLOEXEC);
  if (file_ < 0) return FileError(errno);
  unlink(path.c_str());
  return {};
}

Status DownloadSpace::FileError(int error) const {
  if (error == 0) return {};
  return {error == ENOSPC ? StatusCode::kNoSpace : StatusCode::kIoError,
          "cannot keep its download in " + directory_.native() +
              " (download_directory): " + std::generic_category().message(error)};
}

Status DownloadSpace::Write(const Chunk& chunk, size_t offset,
                            std::span<const std::byte> bytes) const {
  if (!chunk.memory)
    return FileError(MoveAll(pwrite, file_, bytes, chunk.slot * kChunkBytes + offset));
  std::ranges::copy(bytes, &chunk.memory[offset]);
  return {};
}

Status DownloadSpace::Read(const Chunk& chunk, size_t offset, std::span<std::byte> out) const {
  if (chunk.memory) {
    std::copy_n(&chunk.memory[offset], out.size(), out.begin());
    return {};
  }
  if (fork_check_.InChild())
    return {StatusCode::kUnsupported, "it was downloaded before a fork; open it again"};
  return FileError(MoveAll(pread, file_, out, chunk.slot * kChunkBytes + offset));
}

Result<std::shared_ptr<Download>> Download::Begin(std::shared_ptr<DownloadSpace> space,
                                                  std::optional<uint64_t> length, bool decodes) {
  RETURN_IF_ERROR(space->CheckFits(length.value_or(0)));
  auto download = std::make_shared<Download>(std::move(space));
  if (decodes) download->decoder_ = std::make_unique<GzipDecoder>();
  return download;
}

Status Download::Append(std::span<const std::byte> bytes) {
  if (!decoder_) return Keep(bytes);
  return decoder_->Decode(bytes,
                          [this](std::span<const std::byte> decoded) { return Keep(decoded); });
}

Status Download::Finish() {
  const std::unique_ptr<GzipDecoder> decoder = std::move(decoder_);
  return decoder ? decoder->Finish() : Status();
}

Status Download::Keep(std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    const size_t offset = size_bytes_ % kChunkBytes;
    if (offset == 0) {
      Result<DownloadSpace::Chunk> chunk = space_->Take();
      RETURN_IF_ERROR(chunk);
      chunks_.push_back(*std::move(chunk));
    }
    const size_t count = std::min(bytes.size(), kChunkBytes - offset);
    RETURN_IF_ERROR(space_->Write(chunks_.back(), offset, bytes.first(count)));
    size_bytes_ += count;
    bytes = bytes.subspan(count);
  }
  return {};
}

Status Download::ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& /*context*/) {
  if (offset > size_bytes_ || out.size() > size_bytes_ - offset)
    return {StatusCode::kInvalidArgument, "the range reaches past the end of the object"};
  while (!out.empty()) {
    const size_t count = std::min(out.size(), kChunkBytes - offset % kChunkBytes);
    RETURN_IF_ERROR(
        space_->Read(chunks_[offset / kChunkBytes], offset % kChunkBytes, out.first(count)));
    offset += count;
    out = out.subspan(count);
  }
  return {};
}

}  // namespace datacache::internal
