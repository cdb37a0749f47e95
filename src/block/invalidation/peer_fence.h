#pragma once

#include <atomic>
#include <cstdint>
#include <string_view>
#include "base/sync/mutex.h"
#include "block/invalidation/invalidation_journal.h"
#include "block/metadata/metadata_store.h"

namespace datacache::internal {

// Keeps this node from fetching invalidated bytes back from a peer, also after a crash. It holds
// the InvalidationJournal and stores it in the metadata.
//
// Thread-safe, except that calls of Record must come one at a time. Its lock comes before the
// MetadataStore's, and is not held across I/O.
class PeerFence {
 public:
  // `metadata` and `clock` must outlive the fence.
  PeerFence(MetadataStore& metadata, const Clock& clock) : metadata_(metadata), clock_(clock) {}

  // Call this before the blocks are dropped. About once a minute it waits for the disks, and it
  // fails if none of them could store the journal.
  Status Record(const Invalidation& what);

  // When the file was last invalidated, in Unix seconds. Until a persistent disk has been read,
  // that is not known, and the answer is the present time.
  uint32_t LastInvalidationOf(std::string_view file_name, const FileLabels& labels) const;

  // Takes over the journal of a disk that is being attached. `stored` is empty if it has none.
  void Adopt(std::string_view stored, bool is_persistent);

  // Puts the exact journal into the metadata. While the cache runs, only the short form is there.
  void PrepareToClose();

  // The room in the metadata that the exact journal will need.
  uint64_t ReservedBytes() const;

 private:
  MetadataStore& metadata_;
  const Clock& clock_;
  std::atomic<bool> has_read_a_disk_ = false;
  bool is_saved_ = true;  // only Record uses this
  mutable Mutex mutex_;
  InvalidationJournal journal_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
