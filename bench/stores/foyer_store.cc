// foyer, through the C interface of bench/foyer. bench/run builds that library and names it in
// DATACACHE_FOYER_LIBRARY.
#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>

#include "stores/store.h"
#include "support/bytes.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

const char* LibraryPath() { return secure_getenv("DATACACHE_FOYER_LIBRARY"); }

template <typename Function>
Function* FoyerFunction(const char* name) {
  static void* const kLibrary = dlopen(LibraryPath(), RTLD_NOW);
  Require(kLibrary != nullptr, "loading DATACACHE_FOYER_LIBRARY");
  void* const function = dlsym(kLibrary, name);
  Require(function != nullptr, name);
  return reinterpret_cast<Function*>(function);
}

class FoyerStore final : public Store {
 public:
  FoyerStore(const FileSizes& sizes, Tier tier, uint64_t block_bytes, bool uses_io_uring)
      : block_bytes_(block_bytes),
        pins_(tier == Tier::kPinned),
        uses_io_uring_(uses_io_uring),
        peer_(FoyerFunction<void*(const char*, size_t, bool, bool)>("foyer_open")(
            (directory_.path() / "foyer").c_str(), UsesMemoryTier(tier) ? kMemoryTierBytes : 0,
            tier == Tier::kDevice, uses_io_uring)) {
    auto* const insert = FoyerFunction<void(void*, uint64_t, const void*, size_t)>("foyer_insert");
    for (size_t i = 0; i < sizes.size(); ++i) {
      for (uint64_t at = 0; at < sizes[i]; at += block_bytes) {
        const test::Bytes bytes = test::Pattern(i, at, std::min(block_bytes, sizes[i] - at));
        insert(peer_, KeyOf(i, at / block_bytes), bytes.data(), bytes.size());
      }
    }
    FoyerFunction<void(void*)>("foyer_flush")(peer_);
    sync();
  }
  ~FoyerStore() override { FoyerFunction<void(void*)>("foyer_close")(peer_); }

  bool PollsWhileIdle() const override { return uses_io_uring_; }

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    keys_.clear();
    parts_.clear();
    for (const ReadRequest& request : requests) {
      ForEachBlock(request, block_bytes_,
                   [&](uint64_t block, uint64_t offset, std::span<std::byte> out) {
                     keys_.push_back(KeyOf(file, block));
                     parts_.push_back({offset, out});
                   });
    }
    blocks_.resize(keys_.size());
    look_up_(peer_, keys_.data(), blocks_.data(), keys_.size());
    if (!pins_) CopyOut();
  }

  void Deliver(std::span<const ReadRequest> /*requests*/) override {
    if (pins_) CopyOut();
  }

 private:
  using LookUp = void(void*, const uint64_t*, const std::byte**, size_t);

  static uint64_t KeyOf(uint64_t file, uint64_t block) { return file << 32 | block; }

  void CopyOut() const {
    for (size_t i = 0; i < parts_.size(); ++i)
      std::memcpy(parts_[i].out.data(), blocks_[i] + parts_[i].offset, parts_[i].out.size());
  }

  const uint64_t block_bytes_;
  const bool pins_;
  const bool uses_io_uring_;
  test::TempDir directory_;
  void* const peer_;
  LookUp* const look_up_ = FoyerFunction<LookUp>("foyer_look_up");
  std::vector<uint64_t> keys_;
  std::vector<ReadRequest> parts_;  // their offsets are within their blocks
  std::vector<const std::byte*> blocks_;
};

}  // namespace

bool HasFoyer() { return LibraryPath() != nullptr; }

std::unique_ptr<Store> NewFoyerStore(const FileSizes& sizes, Tier tier, uint64_t block_bytes,
                                     bool uses_io_uring) {
  return std::make_unique<FoyerStore>(sizes, tier, block_bytes, uses_io_uring);
}

}  // namespace datacache::bench
