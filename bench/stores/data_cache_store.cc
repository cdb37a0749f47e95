#include "stores/filled_cache.h"
#include "support/cache_fixture.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

class GoneSource final : public Source {
 public:
  Status ReadAt(uint64_t /*offset*/, std::span<std::byte> /*out*/,
                const CallContext& /*context*/) override {
    return {StatusCode::kIoError, "a warm read went to the source"};
  }
};

class DataCacheStore final : public Store {
 public:
  DataCacheStore(const FileSizes& sizes, Tier tier) : filled_(FilledCache::Shared(sizes, tier)) {
    for (size_t i = 0; i < sizes.size(); ++i)
      files_.push_back(filled_->cache->OpenFile(test::RemoteFile(i, sizes[i]).id,
                                                std::make_shared<GoneSource>()));
  }

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    Require(requests.size() == 1 ? files_[file].ReadAt(requests[0].offset, requests[0].out).ok()
                                 : files_[file].ReadMany(requests).ok(),
            "datacache missed");
  }

 private:
  const std::shared_ptr<const FilledCache> filled_;
  std::vector<CachedFile> files_;
};

}  // namespace

std::unique_ptr<Store> NewDataCacheStore(const FileSizes& sizes, Tier tier) {
  return std::make_unique<DataCacheStore>(sizes, tier);
}

}  // namespace datacache::bench
