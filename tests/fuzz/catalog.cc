// File, block and inline records. The input is laid over the cells of a real catalog, their
// checksums are made to fit, and a whole cache is opened on the result, used, cleared and opened
// again.
#include <cstring>

#include "base/access.h"
#include "block/block_store.h"
#include "fuzz/check.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

constexpr uint32_t kBlockBytes = 32 << 10;
constexpr uint64_t kSizes[] = {700, 5000, 9000, 2 * kBlockBytes + 100};

std::unique_ptr<BlockCache> Open(const std::shared_ptr<SimStorage>& storage, uint64_t quota_bytes,
                                 uint64_t seed) {
  auto store = internal::BlockStore::Open(
      {.disks = {{"a", quota_bytes}}, .block_size_bytes = kBlockBytes}, {},
      {.storage = storage,
       .clock = std::make_shared<FakeClock>(),
       .seed = seed,
       .maintenance_period = {}});
  Check(store.ok(), "the cache did not open");
  return internal::Access::MakeUnique<BlockCache>(*std::move(store));
}

// With `exact`, hits must be the right bytes. A forged record with a true checksum can claim any.
void ReadOrWriteAll(BlockCache& cache, bool exact) {
  for (const uint64_t size : kSizes) {
    for (BlockKey key{{"f" + std::to_string(size), size, 1, "e"}, 0};
         key.block_id * kBlockBytes < size; ++key.block_id) {
      const Bytes bytes = Pattern(size, key.block_id * kBlockBytes,
                                  internal::BlockLength(size, kBlockBytes, key.block_id));
      Bytes out(bytes.size());
      if (cache.Read(key, 0, out).ok()) {
        Check(!exact || out == bytes, "a wrong byte");
      } else {
        Check(cache.Write(key, bytes, {.table = "t", .partition = "p"}).ok(),
              "a block was not stored");
      }
    }
  }
}

// As docs/disk-format.md says, independently of the code under test.
void Reseal(Bytes& catalog, size_t cell_count, uint64_t salt) {
  for (size_t cell = cell_count; cell-- > 0;) {
    const std::span<std::byte> rest = std::span(catalog).subspan(8192 + cell * 32);
    uint16_t size = 0;
    std::memcpy(&size, &rest[10], sizeof(size));
    if (rest[9] != std::byte{0xDC} || size < 8 || size + size_t{16} > rest.size()) continue;
    const uint64_t seed = salt + internal::Mix64(cell + 1);
    if (rest[8] != std::byte{0xF1}) {
      const auto usage_checksum =
          static_cast<uint32_t>(internal::Hash64(rest.subspan(size, 12), seed));
      std::memcpy(&rest[size + size_t{12}], &usage_checksum, sizeof(usage_checksum));
    }
    const uint64_t checksum = internal::Hash64(rest.subspan(8, size - size_t{8}), seed);
    std::memcpy(rest.data(), &checksum, sizeof(checksum));
  }
}

void Run(std::span<const uint8_t> input) {
  const auto storage = std::make_shared<SimStorage>(1);
  ReadOrWriteAll(*Open(storage, 200 << 10, 1), true);
  const uint64_t salt = internal::ParseFileName((*(*storage->OpenDirectory("a"))->List())[0])
                            .value_or(internal::OwnName{})
                            .id;

  const bool reseal = (input[0] & 1) == 0;
  Bytes catalog = storage->Contents("a", ".catalog");
  const size_t size = std::min<size_t>(input.size() - 1, 4096);
  for (size_t i = 0; i < size; ++i) catalog[8192 + i] ^= std::byte{input[i + 1]};
  if (reseal) Reseal(catalog, 128, salt);
  if ((input[0] & 2) != 0) catalog.resize(8192 + size);
  storage->SetContents("a", ".catalog", catalog);

  auto cache = Open(storage, (input[0] & 4) != 0 ? 128 << 10 : 200 << 10, 2);
  ReadOrWriteAll(*cache, !reseal);
  Check(cache->InvalidatePartition("t", "p").ok() && cache->Clear().ok(), "an invalidation failed");
  const DiskStats cleared = cache->stats().disks[0];
  Check(cleared.used_bytes + cleared.block_count + cleared.file_count + cleared.inline_count == 0,
        "something leaked");
  cache.reset();
  const DiskStats reopened = Open(storage, 200 << 10, 3)->stats().disks[0];
  Check(reopened.block_count + reopened.corrupt_count == 0, "the catalog was not left clean");
}

}  // namespace
}  // namespace datacache::test

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size > 0) datacache::test::Run({data, size});
  return 0;
}
