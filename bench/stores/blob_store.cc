#include <rocksdb/db.h>

#include <cstring>

#include "stores/store.h"
#include "support/bytes.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

using BlobKey = std::array<char, 8>;

// Big-endian, so that a file's blobs lie in order.
BlobKey KeyOfBlob(uint64_t file, uint64_t block) {
  return std::bit_cast<BlobKey>(__builtin_bswap64(file << 32 | block));
}

class BlobStore final : public Store {
 public:
  BlobStore(const FileSizes& sizes, Tier tier, uint64_t block_bytes, bool verifies)
      : block_bytes_(block_bytes) {
    rocksdb::Options options;
    options.create_if_missing = true;
    options.enable_blob_files = true;
    options.compression = rocksdb::kNoCompression;
    options.use_direct_reads = tier == Tier::kDevice;
    options.write_buffer_size = 512 << 20;
    read_options_.verify_checksums = verifies;
    rocksdb::DB* opened = nullptr;
    Require(rocksdb::DB::Open(options, directory_.path(), &opened).ok(), "opening RocksDB");
    database_.reset(opened);

    rocksdb::WriteOptions unlogged;
    unlogged.disableWAL = true;
    for (size_t i = 0; i < sizes.size(); ++i) {
      for (uint64_t at = 0; at < sizes[i]; at += block_bytes) {
        const BlobKey key = KeyOfBlob(i, at / block_bytes);
        const test::Bytes bytes = test::Pattern(i, at, std::min(block_bytes, sizes[i] - at));
        const rocksdb::Slice value(reinterpret_cast<const char*>(bytes.data()), bytes.size());
        Require(database_->Put(unlogged, {key.data(), key.size()}, value).ok(), "RocksDB's Put");
      }
    }
    Require(database_->Flush({}).ok(), "RocksDB's Flush");
  }

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    parts_.clear();
    for (const ReadRequest& request : requests) {
      ForEachBlock(request, block_bytes_,
                   [&](uint64_t block, uint64_t offset, std::span<std::byte> out) {
                     parts_.push_back({KeyOfBlob(file, block), offset, out});
                   });
    }
    keys_.clear();
    for (const Part& part : parts_) keys_.emplace_back(part.key.data(), part.key.size());
    std::vector<rocksdb::PinnableSlice> values(keys_.size());
    std::vector<rocksdb::Status> statuses(keys_.size());
    database_->MultiGet(read_options_, database_->DefaultColumnFamily(), keys_.size(), keys_.data(),
                        values.data(), statuses.data());
    for (size_t i = 0; i < parts_.size(); ++i) {
      Require(statuses[i].ok(), "RocksDB missed");
      std::memcpy(parts_[i].out.data(), values[i].data() + parts_[i].offset, parts_[i].out.size());
    }
  }

 private:
  struct Part {
    BlobKey key;
    uint64_t offset;
    std::span<std::byte> out;
  };

  const uint64_t block_bytes_;
  test::TempDir directory_;
  rocksdb::ReadOptions read_options_;
  std::unique_ptr<rocksdb::DB> database_;
  std::vector<Part> parts_;
  std::vector<rocksdb::Slice> keys_;
};

}  // namespace

std::unique_ptr<Store> NewBlobStore(const FileSizes& sizes, Tier tier, uint64_t block_bytes,
                                    bool verifies) {
  return std::make_unique<BlobStore>(sizes, tier, block_bytes, verifies);
}

}  // namespace datacache::bench
