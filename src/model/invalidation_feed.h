#pragma once

namespace datacache::internal {

// Brings in the invalidations that other processes have made of a shared cache. A cache calls
// CatchUp before it serves anything from memory. Thread-safe.
class InvalidationFeed {
 public:
  // Applies every invalidation that had returned before this call. It costs a few loads if there
  // is none. Otherwise it blocks and calls the host, so the caller must hold no lock.
  virtual void CatchUp() = 0;

 protected:
  ~InvalidationFeed() = default;
};

}  // namespace datacache::internal
