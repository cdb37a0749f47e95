// Loads that concurrent callers share.
#include "base/return_if_error.h"
#include "base/text.h"
#include "page/page_store.h"

namespace datacache::internal {

Result<PageHandle> PageStore::GetOrLoad(std::string_view key,
                                        const std::function<Result<Page>()>& load,
                                        const CallContext& context, const PageOptions& options) {
  if (PageHandle hit = Lookup(KeySpace::kHost, key)) return hit;
  if (!load) return InvalidArgument("GetOrLoad needs a loader");
  PageOptions to_share = options;
  to_share.when_full = WhenFull::kReturnUncached;
  const auto find_or_load = [&]() -> Result<SingleFlight<Loaded>::Shared> {
    const Ticket ticket = TakeTicket();
    PageHandle page = Find(KeySpace::kHost, key, false);  // a load may just have ended
    const bool was_found = static_cast<bool>(page);
    if (!page) {
      Result<Page> loaded = load_latency_.Time(load);
      RETURN_IF_ERROR(loaded);
      page = Insert(key, *std::move(loaded), to_share, ticket);
    }
    return std::make_shared<const Loaded>(
        Loaded{std::move(page), ticket, std::string(options.file_name), std::string(options.table),
               std::string(options.partition), was_found});
  };

  for (const Ticket asked_at = TakeTicket();;) {
    const auto flight = InForkedChild() ? find_or_load() : loads_.Run(key, context, find_or_load);
    RETURN_IF_ERROR(flight);
    const Loaded& loaded = **flight;
    const bool overtaken = tickets_.IsVoid(loaded.ticket, KeySpace::kHost, key, options);
    // A load that began before an invalidation is no answer to a call that came after it. The load
    // may have named another file or table than this call does.
    if (loaded.ticket < asked_at &&
        (overtaken || loaded.was_found ||
         tickets_.IsVoid(loaded.ticket, KeySpace::kHost, key, loaded.names()))) {
      continue;
    }
    if (!overtaken && !loaded.page.cached()) {
      if (PageHandle inserted_meanwhile = Find(KeySpace::kHost, key, false))
        return inserted_meanwhile;
      if (options.when_full == WhenFull::kFail) {
        return Status(StatusCode::kNoSpace,
                      "pinned pages, or the page's own size, leave no room for it");
      }
    }
    return Share(*loaded.page.entry_);
  }
}

}  // namespace datacache::internal
