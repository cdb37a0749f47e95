// Ways to keep the same files and read them back: datacache, and its peers.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "block/format/geometry.h"
#include "datacache/source.h"

namespace datacache::bench {

// File i holds test::Pattern(i, ...).
using FileSizes = std::vector<uint64_t>;

// Where a store's reads are served from. kPinned is the memory tier too, read without a copy.
enum class Tier { kDevice, kOsCache, kMemoryDisk, kMemoryTier, kPinned };

inline constexpr uint64_t kMemoryTierBytes = 2 * internal::kGiB;
inline bool UsesMemoryTier(Tier tier) { return tier == Tier::kMemoryTier || tier == Tier::kPinned; }

// Holds all of the files once it is made. For one thread.
class Store {
 public:
  virtual ~Store() = default;

  virtual void Read(size_t file, std::span<const ReadRequest> requests) = 0;

  // Such a store is made anew for each run, or it would take a processor from the others.
  virtual bool PollsWhileIdle() const { return false; }

  // Called before each Read, and not timed.
  virtual void Prepare(size_t /*file*/, std::span<const ReadRequest> /*requests*/) {}

  // Called after each Read, and not timed. A store that has only pinned the bytes copies them now,
  // so that they can be checked. It releases them in the next Read.
  virtual void Deliver(std::span<const ReadRequest> /*requests*/) {}
};

std::unique_ptr<Store> NewDataCacheStore(const FileSizes& sizes, Tier tier);

// A shared cache. A guest's owner is another process. With `reopens`, a file is opened anew
// whenever the reads move to it, so a guest must ask again where its blocks are.
enum class Member { kOwner, kGuest };
std::unique_ptr<Store> NewSharedStore(const FileSizes& sizes, Tier tier, Member member,
                                      bool reopens);

// All files in one ordinary file, read with pread. A tier in memory means the OS cache.
std::unique_ptr<Store> NewPreadStore(const FileSizes& sizes, Tier tier);

// The same with io_uring, which cuts requests into pieces and keeps `depth` of them in flight.
std::unique_ptr<Store> NewRingStore(const FileSizes& sizes, Tier tier, unsigned depth,
                                    uint64_t piece_bytes);

// A file for each block of 1 MiB, without checksums. All are kept open.
std::unique_ptr<Store> NewBlockFileStore(const FileSizes& sizes, Tier tier);

// RocksDB's integrated BlobDB, with a blob for each block.
std::unique_ptr<Store> NewBlobStore(const FileSizes& sizes, Tier tier, uint64_t block_bytes,
                                    bool verifies);

// foyer's hybrid cache, with an entry for each block. It is there only if bench/run has built it.
bool HasFoyer();
std::unique_ptr<Store> NewFoyerStore(const FileSizes& sizes, Tier tier, uint64_t block_bytes,
                                     bool uses_io_uring);

// nginx's proxy_cache with the slice module, over loopback.
std::unique_ptr<Store> NewNginxStore(const FileSizes& sizes, Tier tier, uint64_t slice_bytes);

// Calls visit(block number, offset in the block, part of the buffer) for each block of a request.
template <typename Visit>
void ForEachBlock(const ReadRequest& request, uint64_t block_bytes, Visit visit) {
  internal::ForEachSlice(request.offset, request.out, static_cast<uint32_t>(block_bytes), visit);
}

}  // namespace datacache::bench
