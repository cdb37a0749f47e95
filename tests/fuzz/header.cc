// The catalog's header, with a checksum that fits whatever it holds.
#include <algorithm>
#include <array>
#include <cstring>

#include "base/hash.h"
#include "block/format/catalog_format.h"
#include "fuzz/check.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace internal = datacache::internal;
  using datacache::test::Check;
  constexpr uint64_t kSalt = 7;
  internal::DecodeHeader(std::as_bytes(std::span(data, size)), kSalt);

  // The input is laid over a valid header, so that all zeros is one.
  std::array<std::byte, internal::kHeaderBytes> bytes{};
  internal::EncodeHeader({1, 2, 4096, {{3, 4}, 4}}, kSalt, bytes);
  for (size_t i = 0; i < std::min(size, bytes.size() - 8); ++i) bytes[8 + i] ^= std::byte{data[i]};
  const uint64_t checksum = internal::Hash64(std::span(bytes).subspan(8), kSalt);
  std::memcpy(bytes.data(), &checksum, sizeof(checksum));
  const auto header = internal::DecodeHeader(bytes, kSalt);
  if (!header) return 0;

  internal::CatalogHeader merged = *header;
  merged.epochs.Merge({{5, 6}, 6}, 9);
  Check(merged.epochs.HasPrepared(merged.epochs.committed), "a disk would look stale to itself");
  internal::EncodeHeader(merged, kSalt, bytes);
  const auto again = internal::DecodeHeader(bytes, kSalt);
  Check(again && again->epochs == merged.epochs && again->generation == header->generation,
        "the round trip");
  return 0;
}
