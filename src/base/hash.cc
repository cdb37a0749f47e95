#include "base/hash.h"

#include <sys/random.h>
#include <unistd.h>

#include <chrono>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/arithmetic.h"
#include "base/hash_kernel.h"

namespace datacache::internal {
namespace {

constexpr size_t kLongestScalarInput = 240;  // XXH3 uses vectors only above this

uint64_t HashPortably(const void* data, size_t size, uint64_t seed) {
  return XXH3_64bits_withSeed(data, size, seed);
}

}  // namespace

std::vector<HashKernel> UsableHashKernels() {
  std::vector<HashKernel> kernels = {{"portable", HashPortably}};
#ifdef DATACACHE_X86_KERNELS
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2")) kernels.push_back({"AVX2", HashWithAvx2});
  if (__builtin_cpu_supports("avx512f")) kernels.push_back({"AVX-512", HashWithAvx512});
#endif
  return kernels;
}

uint64_t Hash64(std::span<const std::byte> bytes, uint64_t seed) {
  if (bytes.size() <= kLongestScalarInput) return HashPortably(bytes.data(), bytes.size(), seed);
  static const auto widest = UsableHashKernels().back().hash;
  return widest(bytes.data(), bytes.size(), seed);
}

std::array<uint64_t, 2> DigestOf(const FileId& file) {
  const XXH128_hash_t name = XXH3_128bits(file.name.data(), file.name.size());
  const XXH128_hash_t etag = XXH3_128bits(file.etag.data(), file.etag.size());
  const std::array<uint64_t, 6> fields = {name.low64,      name.high64,
                                          etag.low64,      etag.high64,
                                          file.size_bytes, static_cast<uint64_t>(file.mtime_ns)};
  const XXH128_hash_t digest = XXH3_128bits(fields.data(), sizeof(fields));
  return {digest.low64, digest.high64};
}

uint64_t RandomNonZero() {
  uint64_t value = 0;
  if (getrandom(&value, sizeof(value), GRND_NONBLOCK) != sizeof(value)) {
    // A sandbox refused the call. What matters most is that no value repeats, so use the time and
    // the thread's id.
    const auto now = std::chrono::system_clock::now().time_since_epoch().count();
    value = Mix64(static_cast<uint64_t>(now)) ^ Mix64(static_cast<uint64_t>(gettid()));
  }
  return value != 0 ? value : 1;
}

}  // namespace datacache::internal
