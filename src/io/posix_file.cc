#include "io/posix_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <algorithm>

#include "base/os/memory.h"

namespace datacache::internal {
namespace {

void RunWithPlainCalls(const Batch& batch, const IoPath& path) {
  const auto call = batch.direction == Direction::kRead ? preadv : pwritev;
  Transfer transfer;
  for (std::span<IoOp> rest = batch.ops; !rest.empty();) {
    rest = transfer.Begin(rest, batch.alignment);
    for (bool ended = false; !ended;) {
      const std::span<const iovec> vectors = transfer.vectors();
      errno = batch.direction == Direction::kWrite ? path.CheckFence() : 0;
      const ssize_t moved = errno != 0
                                ? -1
                                : call(batch.fd, vectors.data(), static_cast<int>(vectors.size()),
                                       static_cast<off_t>(transfer.offset()));
      ended = batch.Complete(transfer, moved >= 0 ? moved : -errno);
    }
    batch.HandOver(transfer.ops());
  }
}

// A ring pays when requests can overlap. One request alone is faster as a plain call, and so are
// buffered writes, which most file systems make a ring hand over to a kernel thread.
bool RingIsFaster(const Batch& batch) {
  const bool direct = batch.alignment > 1;
  if (batch.direction == Direction::kWrite && !direct) return false;
  Transfer first;
  return !first.Begin(batch.ops, batch.alignment).empty();
}

}  // namespace

uint64_t MaxFileBytes() {
  rlimit limit{};
  return getrlimit(RLIMIT_FSIZE, &limit) == 0 ? limit.rlim_cur : UINT64_MAX;
}

PosixFile::PosixFile(Descriptor fd, IoPath path, bool direct)
    : fd_(std::move(fd)), path_(path), direct_(direct && SetDirect(true)) {}

// Closing is not enough: a forked child's copy of the descriptor would keep PosixDirectory's lock.
PosixFile::~PosixFile() {
  if (path_.fence != nullptr) flock(fd_.get(), LOCK_UN);
}

bool PosixFile::SetDirect(bool on) {
  const int flags = fcntl(fd_.get(), F_GETFL);
  return flags >= 0 && fcntl(fd_.get(), F_SETFL, on ? flags | O_DIRECT : flags & ~O_DIRECT) == 0;
}

void PosixFile::Write(std::span<IoOp> ops) {
  const auto fits = [this](const IoOp& op) { return IsWithinLimit(op.offset + op.size); };
  const int error = std::ranges::all_of(ops, fits) ? path_.CheckFence() : EFBIG;
  if (error == 0) return Run(Direction::kWrite, ops, nullptr);
  for (IoOp& op : ops) op.error = error;
}

void PosixFile::Run(Direction direction, std::span<IoOp> ops, const OnEnded* on_ended) {
  if (ops.empty()) return;
  const bool direct = direct_;
  Batch batch{fd_.get(), direction, direct ? kIoAlignment : 1, path_.filter, ops, on_ended};
  RunOnce(batch);
  // Some file systems accept the flag and refuse the I/O, or want a larger alignment.
  const auto refused = [](const IoOp& op) { return op.error == EINVAL; };
  if (direct && std::any_of(ops.begin(), ops.end(), refused) && SetDirect(false)) {
    direct_ = false;
    batch.alignment = 1;
    RunOnce(batch);
  }
}

void PosixFile::RunOnce(const Batch& batch) {
  const bool use_ring = path_.rings != nullptr && (path_.rings_only || RingIsFaster(batch));
  // io_uring cancels a request that needs a kernel thread if it cannot start one, as at
  // RLIMIT_NPROC. That is no fault of the disk, so the batch is repeated with plain calls.
  const auto was_given_up = [](const IoOp& op) {
    return op.error == ECANCELED || op.error == EAGAIN;
  };
  if (!use_ring || !path_.rings->Run(batch) || std::ranges::any_of(batch.ops, was_given_up))
    RunWithPlainCalls(batch, path_);
}

// The next owner's copy of the file has all that was written before this passes the fence.
int PosixFile::Sync() {
  const int error = ErrnoOf([&] { return fdatasync(fd_.get()); });
  return error != 0 ? error : path_.CheckFence();
}

void PosixFile::DropCachedPages() { posix_fadvise(fd_.get(), 0, 0, POSIX_FADV_DONTNEED); }

int PosixFile::Size(uint64_t& size_bytes) {
  struct stat status{};
  if (fstat(fd_.get(), &status) != 0) return errno;
  size_bytes = static_cast<uint64_t>(status.st_size);
  return 0;
}

int PosixFile::Truncate(uint64_t size_bytes) {
  if (uint64_t now = 0; !IsWithinLimit(size_bytes) && (Size(now) != 0 || size_bytes > now))
    return EFBIG;
  if (const int error = path_.CheckFence(); error != 0) return error;
  return ErrnoOf([&] { return ftruncate(fd_.get(), static_cast<off_t>(size_bytes)); });
}

int PosixFile::Reserve(uint64_t offset, uint64_t size_bytes) {
  if (!IsWithinLimit(offset + size_bytes)) return EFBIG;
  if (const int error = path_.CheckFence(); error != 0) return error;
  return ErrnoOf([&] {
    errno = posix_fallocate(fd_.get(), static_cast<off_t>(offset), static_cast<off_t>(size_bytes));
    return -errno;
  });
}

int PosixFile::Discard(uint64_t offset, uint64_t size_bytes) {
  if (const int error = path_.CheckFence(); error != 0) return error;
  return ErrnoOf([&] {
    return fallocate(fd_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                     static_cast<off_t>(offset), static_cast<off_t>(size_bytes));
  });
}

}  // namespace datacache::internal
