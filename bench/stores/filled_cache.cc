#include "stores/filled_cache.h"

#include <map>

#include "block/format/geometry.h"
#include "support/cache_fixture.h"
#include "support/suite.h"

namespace datacache::bench {

FilledCache::FilledCache(const FileSizes& sizes, Tier tier)
    : cache(test::ValueOf(
          DataCache::Open({.block_cache = {.disks = {{.path = directory.path(),
                                                      .capacity_bytes = test::MiB(2048),
                                                      .in_memory = tier == Tier::kMemory}},
                                           .direct_io = tier == Tier::kDevice}}))) {
  test::Bytes chunk(test::MiB(4));
  uint64_t end = 0;
  for (size_t i = 0; i < sizes.size(); ++i) {
    const FileId id = test::RemoteFile(i, sizes[i]).id;
    for (uint64_t at = 0; at < sizes[i]; at += chunk.size()) {
      // Opened anew, so that it does not read ahead.
      CachedFile file =
          cache->OpenFile(id, std::make_shared<test::PatternSource>(i), {.fill = Fill::kSync});
      Require(file.ReadAt(at, chunk).ok(), "filling datacache");
    }
    starts.push_back(end);
    end += internal::RoundUp(sizes[i], internal::kUnitBytes);
  }
  Require(cache->Flush().ok(), "flushing datacache");
  Require(cache->block_cache().stats().disks.at(0).direct_io == (tier == Tier::kDevice),
          "the temporary directory does not allow direct I/O; set TMPDIR");
}

std::shared_ptr<const FilledCache> FilledCache::Shared(const FileSizes& sizes, Tier tier) {
  static std::map<std::pair<FileSizes, Tier>, std::weak_ptr<const FilledCache>> all;
  auto& known = all[{sizes, tier}];
  auto filled = known.expired() ? std::make_shared<const FilledCache>(sizes, tier) : known.lock();
  known = filled;
  return filled;
}

std::filesystem::path FilledCache::data_file() const {
  return test::FileEndingIn(directory.path(), ".data");
}

}  // namespace datacache::bench
