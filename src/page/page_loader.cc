#include "page/page_loader.h"

#include "base/return_if_error.h"
#include "base/text.h"

namespace datacache::internal {

Result<SingleFlight<PageLoader::Loaded>::Shared> PageLoader::FindOrLoad(std::string_view key,
                                                                        const Load& load,
                                                                        PageOptions options) {
  const Sequence loaded_at = invalidations_.Current();
  PageHandle page = cache_.find(key);  // another load may have ended since the caller's miss
  const bool was_found = static_cast<bool>(page);
  if (!was_found) {
    Result<Page> loaded = latency_.Time(load);
    RETURN_IF_ERROR(loaded);
    options.when_full = WhenFull::kReturnUncached;  // a waiter may accept an uncached page
    page = cache_.insert(key, *std::move(loaded), options, loaded_at);
  }
  return std::make_shared<const Loaded>(
      Loaded{std::move(page), loaded_at, std::string(options.file_name), std::string(options.table),
             std::string(options.partition), was_found});
}

Result<PageHandle> PageLoader::Run(std::string_view key, const Load& load,
                                   const CallContext& context, const PageOptions& options,
                                   bool may_share) {
  if (!load) return InvalidArgument("GetOrLoad needs a loader");
  const auto find_or_load = [&] { return FindOrLoad(key, load, options); };
  for (const Sequence asked_at = invalidations_.Current();;) {
    const auto flight = may_share ? loads_.Run(key, context, find_or_load) : find_or_load();
    RETURN_IF_ERROR(flight);
    const Loaded& loaded = **flight;
    const auto is_stale_for = [&](const PageOptions& labels) {
      return invalidations_.IsStale(loaded.loaded_at, KeySpace::kHost, key, labels);
    };
    const bool is_stale = is_stale_for(options);
    // The load may have named another file or table than this call does, so both sets of labels
    // count.
    const auto may_be_invalidated = [&] {
      return is_stale || loaded.was_found || is_stale_for(loaded.labels());
    };
    // A load that began before an invalidation must not answer a call that came after it.
    if (loaded.loaded_at < asked_at && may_be_invalidated()) continue;
    if (!is_stale && !loaded.page.cached()) {
      if (PageHandle inserted_meanwhile = cache_.find(key)) return inserted_meanwhile;
      if (options.when_full == WhenFull::kFail && !may_be_invalidated()) {
        return Status(StatusCode::kNoSpace,
                      "pinned pages, or the page's own size, leave no room for it");
      }
    }
    return reclaimer_.Share(loaded.page);
  }
}

}  // namespace datacache::internal
