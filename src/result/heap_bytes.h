// Estimates how much of the host's heap the ResultCache's objects take, as glibc's malloc lays them
// out.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "base/arithmetic.h"
#include "datacache/query_result.h"

namespace datacache::internal {

constexpr uint64_t BytesOfAllocation(uint64_t size) {
  return size == 0 ? 0 : std::max<uint64_t>(RoundUp(size + 8, 16), 32);
}

// The memory of an object from std::make_shared.
template <typename T>
inline constexpr uint64_t kSharedObjectBytes = BytesOfAllocation(16 + sizeof(T));

// The memory for each used slot of a hash table, which is 7/16 full just after it has grown.
template <typename Slot>
inline constexpr uint64_t kHashSlotBytes = (sizeof(Slot) + 1) * 16 / 7;

inline uint64_t BytesOfText(size_t capacity) {
  return capacity > std::string().capacity() ? BytesOfAllocation(capacity + 1) : 0;
}

// These count what an object points to, but not the object itself.
inline uint64_t HeapBytesOf(const std::string& text) { return BytesOfText(text.capacity()); }

inline uint64_t HeapBytesOf(const Version& version) {
  const auto* const token = std::get_if<std::string>(&version.value());
  return token != nullptr ? HeapBytesOf(*token) : 0;
}

inline uint64_t HeapBytesOf(const Dependency& dependency) {
  return HeapBytesOf(dependency.table) + HeapBytesOf(dependency.partition) +
         HeapBytesOf(dependency.version);
}

template <typename T>
uint64_t BytesOfArray(const std::vector<T>& items) {
  return BytesOfAllocation(items.capacity() * sizeof(T));
}

}  // namespace datacache::internal
