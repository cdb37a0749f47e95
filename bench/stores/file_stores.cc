// The peers that keep their data in plain files.
#include <liburing.h>

#include <algorithm>

#include "stores/joined_file.h"
#include "stores/plain_file.h"
#include "stores/store.h"
#include "support/buffer.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

using internal::kIoAlignment;
using internal::kMiB;

class PreadStore final : public Store {
 public:
  PreadStore(const FileSizes& sizes, Tier tier) : joined_(JoinedFile::Shared(sizes, tier)) {}

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    for (const ReadRequest& request : requests)
      joined_->file.Read(joined_->starts[file] + request.offset, request.out);
  }

 private:
  const std::shared_ptr<const JoinedFile> joined_;
};

class RingStore final : public Store {
 public:
  RingStore(const FileSizes& sizes, Tier tier, unsigned depth, uint64_t piece_bytes)
      : joined_(JoinedFile::Shared(sizes, tier)),
        direct_(tier == Tier::kDevice),
        depth_(depth),
        piece_bytes_(piece_bytes) {
    const unsigned fastest = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN;
    Require(io_uring_queue_init(depth, &ring_, fastest) == 0 ||
                io_uring_queue_init(depth, &ring_, 0) == 0,
            "io_uring");
  }
  ~RingStore() override { io_uring_queue_exit(&ring_); }

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    Plan(joined_->starts[file], requests);
    for (size_t started = 0, ended = 0; ended < pieces_.size();) {
      for (; started < pieces_.size() && started - ended < depth_; ++started) {
        Piece& piece = pieces_[started];
        io_uring_sqe* const entry = io_uring_get_sqe(&ring_);
        io_uring_prep_read(entry, joined_->file.fd(), piece.read.data(),
                           static_cast<unsigned>(piece.read.size()), piece.offset);
        io_uring_sqe_set_data(entry, &piece);
      }
      Require(io_uring_submit_and_wait(&ring_, 1) >= 0, "io_uring_enter");
      for (io_uring_cqe* done = nullptr; io_uring_peek_cqe(&ring_, &done) == 0; ++ended) {
        const Piece& piece = *static_cast<Piece*>(io_uring_cqe_get_data(done));
        Require(done->res == std::ssize(piece.read), "a read on io_uring");
        io_uring_cqe_seen(&ring_, done);
        if (piece.read.data() != piece.wanted.data())
          std::ranges::copy(piece.read.subspan(piece.skip, piece.wanted.size()),
                            piece.wanted.begin());
      }
    }
  }

 private:
  struct Piece {
    uint64_t offset;
    std::span<std::byte> read;
    std::span<std::byte> wanted;
    uint64_t skip;
  };

  void Plan(uint64_t start, std::span<const ReadRequest> requests) {
    static const Buffer kBounce(kMaxBatchBytes);
    std::span<std::byte> free = kBounce.bytes();
    pieces_.clear();
    for (const ReadRequest& request : requests) {
      const uint64_t first = internal::RoundDown(start + request.offset, kIoAlignment);
      const ReadRequest relative{request.offset % kIoAlignment, request.out};
      ForEachBlock(relative, piece_bytes_,
                   [&](uint64_t number, uint64_t skip, std::span<std::byte> out) {
                     const uint64_t offset = first + number * piece_bytes_;
                     if (!direct_ || IsAligned(skip, out))
                       return pieces_.push_back({offset + skip, out, out, 0});
                     const uint64_t size = internal::RoundUp(skip + out.size(), kIoAlignment);
                     pieces_.push_back({offset, free.first(size), out, skip});
                     free = free.subspan(size);
                   });
    }
  }

  const std::shared_ptr<const JoinedFile> joined_;
  const bool direct_;
  const unsigned depth_;
  const uint64_t piece_bytes_;
  io_uring ring_{};
  std::vector<Piece> pieces_;
};

class BlockFileStore final : public Store {
 public:
  BlockFileStore(const FileSizes& sizes, Tier tier) : blocks_(sizes.size()) {
    for (size_t i = 0; i < sizes.size(); ++i) {
      for (uint64_t at = 0; at < sizes[i]; at += kMiB) {
        const std::string name = std::to_string(i).append("-").append(std::to_string(at));
        blocks_[i]
            .emplace_back(directory_.path() / name, tier == Tier::kDevice)
            .WritePattern(0, i, at, std::min(kMiB, sizes[i] - at));
      }
    }
    Require(syncfs(blocks_[0][0].fd()) == 0, "syncfs");
  }

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    for (const ReadRequest& request : requests) {
      ForEachBlock(request, kMiB, [&](uint64_t block, uint64_t offset, std::span<std::byte> out) {
        blocks_[file][block].Read(offset, out);
      });
    }
  }

 private:
  test::TempDir directory_;
  std::vector<std::vector<PlainFile>> blocks_;
};

}  // namespace

std::unique_ptr<Store> NewPreadStore(const FileSizes& sizes, Tier tier) {
  return std::make_unique<PreadStore>(sizes, tier);
}

std::unique_ptr<Store> NewRingStore(const FileSizes& sizes, Tier tier, unsigned depth,
                                    uint64_t piece_bytes) {
  return std::make_unique<RingStore>(sizes, tier, depth, piece_bytes);
}

std::unique_ptr<Store> NewBlockFileStore(const FileSizes& sizes, Tier tier) {
  return std::make_unique<BlockFileStore>(sizes, tier);
}

}  // namespace datacache::bench
