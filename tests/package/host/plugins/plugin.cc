#include <algorithm>
#include <vector>

#include <datacache/data_cache.h>

namespace {

struct Sevens : datacache::Source {
  datacache::Status ReadAt(uint64_t /*offset*/, std::span<std::byte> out,
                           const datacache::CallContext& /*context*/) override {
    std::ranges::fill(out, std::byte{7});
    return {};
  }
};

}  // namespace

// Null if there is none.
extern "C" const char* FindFault() {
  const auto cache = datacache::DataCache::Open({});
  if (!cache.ok()) return "the cache does not open";
  std::vector<std::byte> bytes(5000);
  datacache::CachedFile file =
      (*cache)->OpenFile({"a", bytes.size(), 1}, std::make_shared<Sevens>());
  if (!file.ReadAt(0, bytes).ok() || !file.ReadAt(0, bytes).ok() || bytes.back() != std::byte{7} ||
      file.counters().cache_read_bytes != bytes.size())
    return "the second read did not hit";

  datacache::PageCache& pages = (*cache)->page_cache();
  pages.Insert("key", bytes);
  const datacache::PageHandle held = pages.Lookup("key");
  pages.Erase("key");
  return pages.stats().detached_bytes > 0 ? nullptr : "a page was freed while it was held";
}
