#include "adapters/arrow/arrow_file.h"

#include <algorithm>
#include <future>

#include <arrow/buffer.h>
#include <arrow/util/config.h>
#include <arrow/util/future.h>
#include <arrow/util/thread_pool.h>

#include "adapters/arrow/arrow_errors.h"
#include "adapters/arrow/arrow_footer.h"
#include "adapters/arrow/arrow_source.h"
#include "base/sync/mutex.h"

namespace datacache::internal {
namespace {

using BufferResult = arrow::Result<std::shared_ptr<arrow::Buffer>>;
using BufferFuture = arrow::Future<std::shared_ptr<arrow::Buffer>>;

class PinnedBuffer final : public arrow::Buffer {
 public:
  explicit PinnedBuffer(PinnedBytes pin)
      : Buffer(reinterpret_cast<const uint8_t*>(pin.bytes().data()), std::ssize(pin.bytes())),
        pin_(std::move(pin)) {}

 private:
  const PinnedBytes pin_;
};

// As in Arrow's own files, the calls that use the position are for one thread at a time, and the
// others are thread-safe. A read keeps the CachedFile alive, and Close waits for it.
class ArrowFile final : public arrow::io::RandomAccessFile {
 public:
  ArrowFile(CachedFile file, arrow::io::IOContext context, ArrowFileHooks hooks)
      : size_bytes_(static_cast<int64_t>(file.id().size_bytes)),
        context_(std::move(context)),
        hooks_(std::move(hooks)),
        footer_(file.id().size_bytes),
        file_(new CachedFile(std::move(file)), [this](const CachedFile* own) {
          delete own;  // waits for the prefetches
          is_released_.set_value();
        }) {}

  using RandomAccessFile::ReadAsync;
  using RandomAccessFile::ReadAt;

  arrow::Status Close() override {
    std::shared_ptr<CachedFile> file;
    {
      const MutexLock lock(mutex_);
      file.swap(file_);
    }
    if (!file) return {};
    file.reset();
    is_released_.get_future().wait();
    return hooks_.close ? hooks_.close() : arrow::Status();
  }

  bool closed() const override { return !OpenFile().ok(); }
  const arrow::io::IOContext& io_context() const override { return context_; }

  arrow::Result<int64_t> GetSize() override {
    ARROW_RETURN_NOT_OK(OpenFile());
    return size_bytes_;
  }

  arrow::Result<int64_t> Tell() const override {
    ARROW_RETURN_NOT_OK(OpenFile());
    return position_;
  }

  arrow::Status Seek(int64_t position) override {
    ARROW_RETURN_NOT_OK(OpenFile());
    ARROW_RETURN_NOT_OK(RangeInFile(position, 0));
    position_ = position;
    return {};
  }

  arrow::Result<std::shared_ptr<const arrow::KeyValueMetadata>> ReadMetadata() override {
    ARROW_RETURN_NOT_OK(OpenFile());
    return hooks_.read_metadata();
  }

  arrow::Result<int64_t> Read(int64_t size_bytes, void* out) override {
    ARROW_ASSIGN_OR_RAISE(const int64_t count, Copy(position_, size_bytes, out, Access::kStream));
    position_ += count;
    return count;
  }

  BufferResult Read(int64_t size_bytes) override {
    ARROW_ASSIGN_OR_RAISE(auto buffer, Pin(position_, size_bytes, Access::kStream));
    position_ += buffer->size();
    return buffer;
  }

  arrow::Result<int64_t> ReadAt(int64_t position, int64_t size_bytes, void* out) override {
    return Copy(position, size_bytes, out, Access::kRandom);
  }

  BufferResult ReadAt(int64_t position, int64_t size_bytes) override {
    return Pin(position, size_bytes, Access::kRandom);
  }

#if ARROW_VERSION_MAJOR >= 25
  BufferFuture ReadAsync(const arrow::io::IOContext& context, int64_t position, int64_t size_bytes,
                         bool allow_short_read) override {
    return Submit(context, [=, this] { return ReadAt(position, size_bytes, allow_short_read); });
  }
#else
  BufferFuture ReadAsync(const arrow::io::IOContext& context, int64_t position,
                         int64_t size_bytes) override {
    return Submit(context, [=, this] { return ReadAt(position, size_bytes); });
  }
#endif

  arrow::Status WillNeed(const std::vector<arrow::io::ReadRange>& ranges) override {
    ARROW_ASSIGN_OR_RAISE(const auto file, OpenFile());
    for (const arrow::io::ReadRange& wanted : ranges) {
      ARROW_ASSIGN_OR_RAISE(const FileRange range, RangeInFile(wanted.offset, wanted.length));
      static_cast<void>(file->Prefetch(range.offset, range.length_bytes));  // it is only a hint
    }
    return {};
  }

 private:
  enum class Access { kStream, kRandom };

  arrow::Result<std::shared_ptr<CachedFile>> OpenFile() const {
    const MutexLock lock(mutex_);
    if (!file_) return arrow::Status::Invalid("Operation on closed file");
    return file_;
  }

  arrow::Result<FileRange> RangeInFile(int64_t position, int64_t size_bytes) const {
    if (position < 0 || size_bytes < 0)
      return arrow::Status::Invalid("Invalid range (offset = ", position, ", size = ", size_bytes,
                                    ")");
    const int64_t inside = std::clamp<int64_t>(size_bytes_ - position, 0, size_bytes);
    return FileRange{static_cast<uint64_t>(position), static_cast<uint64_t>(inside)};
  }

  // `read` gets the file, the range and its overrides. It returns the bytes, or throws.
  template <typename Reader>
  arrow::Status ReadWith(int64_t position, int64_t size_bytes, Access access, Reader read) {
    ARROW_ASSIGN_OR_RAISE(const auto file, OpenFile());
    ARROW_ASSIGN_OR_RAISE(const FileRange range, RangeInFile(position, size_bytes));
    ReadOverrides overrides;
    if (access == Access::kRandom && footer_.Covers(range.offset, range.length_bytes))
      overrides.kind = DataKind::kIndex;
    arrow::Status status = CatchForArrow([&] {
      footer_.OnRead(range.offset, read(*file, range, overrides));
      return arrow::Status();
    });
    if (!status.ok() && hooks_.on_failed_read) hooks_.on_failed_read(file->id(), status);
    return status;
  }

  arrow::Result<int64_t> Copy(int64_t position, int64_t size_bytes, void* out, Access access) {
    std::span<std::byte> bytes;
    const auto read = [&](CachedFile& file, FileRange range, const ReadOverrides& overrides) {
      bytes = {static_cast<std::byte*>(out), range.length_bytes};
      ThrowIfFailed(ToArrow(file.ReadAt(range.offset, bytes, overrides).status()));
      return bytes;
    };
    ARROW_RETURN_NOT_OK(ReadWith(position, size_bytes, access, read));
    return std::ssize(bytes);
  }

  BufferResult Pin(int64_t position, int64_t size_bytes, Access access) {
    PinnedBytes pin;
    const auto read = [&](CachedFile& file, FileRange range, const ReadOverrides& overrides) {
      Result<PinnedBytes> result = file.ReadPinned(range.offset, range.length_bytes, overrides);
      ThrowIfFailed(ToArrow(result.status()));
      pin = *std::move(result);
      return pin.bytes();
    };
    ARROW_RETURN_NOT_OK(ReadWith(position, size_bytes, access, read));
    // Arrow's readers take a null address for a missing buffer.
    if (pin.bytes().empty()) return arrow::AllocateBuffer(0, context_.pool());
    return std::make_shared<PinnedBuffer>(std::move(pin));
  }

  template <typename Reader>
  BufferFuture Submit(const arrow::io::IOContext& context, Reader read) {
    arrow::internal::TaskHints hints;
    hints.external_id = context.external_id();
    const auto run = [self = shared_from_this(), stop = context.stop_token(),
                      read]() -> BufferResult {
      const ArrowSource::StopScope scope(stop);
      BufferResult result = read();
      ARROW_RETURN_NOT_OK(stop.Poll());
      return result;
    };
    return arrow::DeferNotOk(context.executor()->Submit(hints, context.stop_token(), run));
  }

  const int64_t size_bytes_;
  const arrow::io::IOContext context_;
  const ArrowFileHooks hooks_;
  ArrowFooter footer_;
  int64_t position_ = 0;
  std::promise<void> is_released_;
  mutable Mutex mutex_;
  std::shared_ptr<CachedFile> file_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::shared_ptr<arrow::io::RandomAccessFile> NewArrowFile(DataCache& cache, OpenedFile file,
                                                          ReadOptions options,
                                                          const arrow::io::IOContext& context,
                                                          ArrowFileHooks hooks) {
  if (!options.allocate) {
    options.allocate = [pool = context.pool()](size_t size_bytes) {
      const std::shared_ptr<arrow::Buffer> buffer =
          ValueOrThrow(arrow::AllocateBuffer(static_cast<int64_t>(size_bytes), pool));
      return std::shared_ptr<std::byte>(buffer,
                                        reinterpret_cast<std::byte*>(buffer->mutable_data()));
    };
  }
  return std::make_shared<ArrowFile>(
      cache.OpenFile(std::move(file.id), std::move(file.source), std::move(options)), context,
      std::move(hooks));
}

}  // namespace datacache::internal
