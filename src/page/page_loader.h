#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <utility>

#include "base/sync/histogram.h"
#include "base/sync/single_flight.h"
#include "datacache/page_cache.h"
#include "page/invalidation_sequence.h"
#include "page/page_reclaimer.h"

namespace datacache::internal {

// Loads the pages that GetOrLoad missed. Concurrent callers with the same key share one load,
// unless that load is stale for a caller: it began before an invalidation, and the caller came
// after the invalidation. Thread-safe. It calls the loader and the cache with no lock held.
class PageLoader {
 public:
  using Sequence = InvalidationSequence::Sequence;
  using Load = std::function<Result<Page>()>;

  // The calls that it makes of the cache.
  struct Cache {
    std::function<PageHandle(std::string_view key)> find;  // counts neither a hit nor a miss
    std::function<PageHandle(std::string_view key, Page, const PageOptions&, Sequence)> insert;
  };

  PageLoader(Cache cache, const InvalidationSequence& invalidations, PageReclaimer& reclaimer)
      : cache_(std::move(cache)), invalidations_(invalidations), reclaimer_(reclaimer) {}

  // With `may_share` false it takes no lock to find other callers, as a forked child must not.
  Result<PageHandle> Run(std::string_view key, const Load& load, const CallContext& context,
                         const PageOptions& options, bool may_share = true);

  LatencyHistogram latency() const { return latency_.Get(); }
  size_t waiter_count() const { return loads_.waiter_count(); }

 private:
  struct Loaded {
    PageOptions labels() const { return {file_name, table, partition}; }

    PageHandle page;
    Sequence loaded_at;
    std::string file_name;
    std::string table;
    std::string partition;
    // The page was found in the cache instead of being loaded. Another caller stored it, perhaps
    // under other labels than these, so any invalidation since `loaded_at` may have covered it.
    bool was_found;
  };

  Result<SingleFlight<Loaded>::Shared> FindOrLoad(std::string_view key, const Load& load,
                                                  PageOptions options);

  const Cache cache_;
  const InvalidationSequence& invalidations_;
  PageReclaimer& reclaimer_;
  SingleFlight<Loaded> loads_;
  LatencyRecorder latency_;
};

}  // namespace datacache::internal
