#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>
#include "base/sync/mutex.h"
#include "block/disk/disk.h"

namespace datacache::internal {

// Holds the cache's metadata documents, and has every disk store a copy of them. Other classes
// encode and decode the documents. Thread-safe; no other lock is taken under its own.
class MetadataStore {
 public:
  // The disks and the clock must outlive the store.
  MetadataStore(std::vector<Disk*> disks, const Clock& clock)
      : disks_(std::move(disks)), clock_(clock) {}

  // Returns an empty document if there is none of this kind.
  Document Get(DocumentKind kind) const;

  // Changes the document in memory. Each disk saves it at its next maintenance or flush.
  void Set(DocumentKind kind, std::string bytes);
  void Forget(DocumentKind kind);  // so that any stored copy wins the next merge

  // Takes over the documents that are later than ours.
  void Merge(const Metadata& other);

  // Brings one disk's copy up to date.
  Status SaveTo(Disk& disk) const;

  // Saves to every persistent disk. It succeeds if there is none, or if one of them saved the
  // metadata and has room for a file of `needed_bytes`.
  Status SaveToAny(uint64_t needed_bytes) const;

  // The smallest and the largest size limit of a metadata file among the persistent disks. There
  // are none if no disk is persistent.
  struct FileLimits {
    uint64_t smallest_bytes;
    uint64_t largest_bytes;
  };
  std::optional<FileLimits> file_limits() const;

  // The room for documents other than the table TTLs, on the disk that has the most.
  uint64_t RoomBesideTtls() const;

 private:
  MetadataSnapshot snapshot() const;

  const std::vector<Disk*> disks_;
  const Clock& clock_;
  mutable Mutex mutex_;
  MetadataSnapshot latest_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
