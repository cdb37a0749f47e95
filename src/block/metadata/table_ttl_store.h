#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>
#include "base/sync/mutex.h"
#include "block/metadata/metadata_store.h"

namespace datacache::internal {

// The TTLs of tables. It keeps them in the metadata, and applies each change to the disks' indexes.
// Thread-safe. Its lock is held across I/O, and comes before those of the MetadataStore and the
// disks.
class TableTtlStore {
 public:
  // The disks and `metadata` must outlive the store.
  TableTtlStore(std::vector<Disk*> disks, MetadataStore& metadata)
      : disks_(std::move(disks)), metadata_(metadata) {}

  // No TTL, or one of 0, removes the table's. If no disk can store the change, it fails, but the
  // change is in force.
  Status Set(std::string_view table, std::optional<std::chrono::seconds> ttl);
  TableTtls Get() const;

  // Takes over the TTL document of a disk that is being attached, if that is later than ours.
  void Adopt(const Document& stored);

  void Reset();  // forgets all the TTLs, which another process has taken over

 private:
  void Apply(TableTtls ttls, std::optional<std::string_view> changed_table)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::vector<Disk*> disks_;
  MetadataStore& metadata_;

  Mutex mutex_;
  TableTtls applied_ ABSL_GUARDED_BY(mutex_);  // what the indexes have been given

  // The changes that no disk has stored yet, with 0 for a removal, and the stamp of the document
  // that they were made to. A disk that is attached late may bring a later document. The changes
  // are then replayed on top of that one, so that its other TTLs are kept.
  TableTtls unrecorded_ ABSL_GUARDED_BY(mutex_);
  uint64_t stamp_before_unrecorded_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace datacache::internal
