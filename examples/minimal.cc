// Reads a "remote" file twice through the cache. Run it again: it is warm from the start.
#include <algorithm>
#include <iostream>
#include <vector>

#include <datacache/data_cache.h>

struct Remote : datacache::Source {  // your object store client goes here
  datacache::Status ReadAt(uint64_t /*offset*/, std::span<std::byte> out,
                           const datacache::CallContext& /*context*/) override {
    std::fill(out.begin(), out.end(), std::byte{42});
    return {};
  }
};

int main(int argc, char** argv) {
  datacache::Options options;
  options.block_cache.disks = {{argc > 1 ? argv[1] : "example-cache", 1 << 30}};
  auto cache = datacache::DataCache::Open(options);
  if (!cache.ok()) return std::cerr << cache.status().ToString() << "\n", 1;

  const datacache::FileId id{.name = "s3://bucket/a.parquet", .size_bytes = 1 << 20, .etag = "v1"};
  datacache::CachedFile file = (*cache)->OpenFile(id, std::make_shared<Remote>());
  std::vector<std::byte> buffer(id.size_bytes);
  for (int pass = 0; pass < 2; ++pass) {
    if (!file.ReadAt(0, buffer).ok()) return 1;
  }
  std::cout << file.counters().source_read_bytes << " bytes from the source, "
            << file.counters().cache_read_bytes << " from the cache\n";
}
