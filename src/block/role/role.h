#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>

#include "base/os/log.h"
#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "block/membership/shared_storage.h"
#include "block/owner/owner_server.h"
#include "block/role/owner_link.h"
#include "block/role/unsaved_fills.h"

namespace datacache::internal {

// How long a request waits while the cache has no owner that is ready.
enum class Patience {
  kBrief,  // for reads and fills: until the silence limit has passed since the owner went
  kLong,   // for what must not be skipped: 30 times that limit
};

// Makes this process the owner of a shared cache or a guest, and takes each request to whichever
// process is the owner. Its thread watches the owner, and takes over when that has gone or is
// silent.
//
// Invariants:
// - A process listens on a term's socket before it puts the term into the ControlPage. So a socket
//   that refuses means that the term's owner has ended.
// - A term begins by compare-and-swap, and the earlier owner's files are fenced from that moment.
// - The disks are acquired only within a term, and are released before the next.
// - A request goes only to the term that the ControlPage shows after the request was made.
//
// Thread-safe. Its thread calls no host code. mutex_ is a leaf; index_mutex_ comes before the lock
// of OpenFiles.
class Role {
 public:
  // The references must outlive it.
  Role(SharedStorage& storage, LocalDisks& disks, const Environment& environment, Log& log);

  // Finds the owner or becomes it. An error means that the cache should not open.
  Status Start();
  void Close();  // also closes the disks, and resigns once they are saved

  bool IsOwner() const { return owner_.IsInOffice(); }
  Owner& owner() { return owner_; }

  template <typename Kind>
  Result<typename Kind::Reply> Ask(const Kind& request, Patience patience = Patience::kBrief) {
    for (std::chrono::nanoseconds waited{};;) {
      const std::shared_ptr<OwnerLink> link = PresentLink();
      if (Response<Kind> response = link ? link->Ask(request) : owner_.RespondToSelf(request)) {
        OnAnswered();
        return *std::move(response);
      }
      if (Status gave_up = AwaitOwner(patience, waited); !gave_up.ok()) return gave_up;
    }
  }

  // What a guest believes of the owner's disks.
  bool TakesFills() const { return takes_fills_ && !HasRunOutOfPatience(); }

  // Applies another process's invalidation to this process's open files. An owner has done so
  // already, and returns false.
  bool InvalidateUnlessOwner(const Invalidation& what);

  UnsavedFills& unsaved_fills() { return unsaved_fills_; }

 private:
  static constexpr SteadyTime kNoOutage = SteadyTime::max();

  Status Watch();
  bool IsOwnerGone(const std::shared_ptr<SharedDirectory>& home, uint32_t term);
  Result<bool> StandForElection(const std::shared_ptr<SharedDirectory>& home, uint32_t term);
  Status TakeOver();
  void StepDown();
  void DropLink();

  std::shared_ptr<OwnerLink> PresentLink() const;
  Status AwaitOwner(Patience patience, std::chrono::nanoseconds& waited);
  bool HasRunOutOfPatience() const;
  void OnAnswered() {
    if (outage_began_.load() != kNoOutage) outage_began_ = kNoOutage;
  }

  SharedStorage& storage_;
  CacheMembership& membership_;
  ControlPage& page_;
  DiskSet& disks_;
  Log& log_;
  const std::chrono::milliseconds silence_limit_;
  const uint64_t guest_id_;
  Owner owner_;
  UnsavedFills unsaved_fills_{page_};
  std::atomic<bool> takes_fills_ = true;
  std::atomic<SteadyTime> outage_began_ = kNoOutage;
  std::atomic<bool> is_closed_ = false;

  // Only the thread that watches uses these.
  uint32_t term_ = 0;  // this process's, or 0
  std::unique_ptr<OwnerServer> server_;
  std::shared_ptr<OwnerLink> watched_link_;
  bool has_logged_failure_ = false;

  Mutex
      index_mutex_;  // keeps a late invalidation from reaching an index that has been loaded since
  uint32_t loaded_term_ ABSL_GUARDED_BY(index_mutex_) = 0;

  mutable Mutex mutex_;
  std::shared_ptr<OwnerLink> ready_link_ ABSL_GUARDED_BY(mutex_);

  PeriodicThread thread_;
};

}  // namespace datacache::internal
