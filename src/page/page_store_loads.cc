// Shared loads, and the tickets that keep an overtaken one from being stored.
#include "base/text.h"
#include "page/page_store.h"

namespace datacache::internal {

bool PageStore::IsOvertaken(Ticket ticket, uint32_t key_hash, const PageOptions& options) const {
  const auto since = [&](uint32_t hash) {
    return invalidated_at_[hash % invalidated_at_.size()] > ticket;
  };
  return widely_invalidated_at_ > ticket || since(key_hash) ||
         (!options.file_name.empty() && since(HashOf(options.file_name)));
}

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
    if (!page) {
      Result<Page> loaded = load_latency_.Time(load);
      if (!loaded.ok()) return loaded.status();
      page = Insert(key, *std::move(loaded), to_share, ticket);
    }
    return std::make_shared<const Loaded>(Loaded{std::move(page), ticket});
  };

  for (const Ticket asked_at = TakeTicket();;) {
    const auto flight = InForkedChild() ? find_or_load() : loads_.Run(key, context, find_or_load);
    if (!flight.ok()) return flight.status();
    const Loaded& loaded = **flight;
    const bool overtaken = IsOvertaken(loaded.ticket, HashOf(key), options);
    // A load that began before an invalidation is no answer to a call that came after it.
    if (overtaken && loaded.ticket < asked_at) continue;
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

// Comes after the pages are dropped, so that whoever takes the new ticket cannot find them.
void PageStore::VoidTickets(std::atomic<Ticket>& invalidated_at) {
  invalidated_at = invalidation_count_ + 1;
  ++invalidation_count_;
}

}  // namespace datacache::internal
