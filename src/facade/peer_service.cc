#include "facade/peer_service.h"

#include <algorithm>

#include "base/access.h"
#include "base/text.h"
#include "cluster/read_checksum.h"
#include "facade/caches.h"
#include "facade/usage_reports.h"
#include "result/result_routing.h"
#include "scan/scan_core.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxListedFiles = 1000;
constexpr size_t kMaxListedHotspots = 10'000;

Status CheckReads(const FileId& file, std::span<const PeerRead> reads) {
  uint64_t bytes = 0;
  for (const PeerRead& read : reads) {
    if (read.out.empty() || !RangeFits(read.offset, read.out.size(), file.size_bytes))
      return InvalidArgument("a range is empty, or reaches past the end of the file");
    bytes += read.out.size();
  }
  if (reads.size() <= kMaxPeerReadCount && bytes <= kMaxPeerReadBytes) return {};
  return InvalidArgument("a read may have at most ", kMaxPeerReadCount, " ranges and ",
                         kMaxPeerReadBytes, " bytes");
}

}  // namespace

// The caller may use another block size, so each range is cut into slices of our own blocks. Peer
// reads do not promote a block, because the file now belongs to another node.
Status PeerService::Read(const FileId& file, uint32_t max_age_seconds, std::span<PeerRead> reads,
                         const CallContext& /*context*/) {
  for (PeerRead& read : reads) read.hit = false;
  BlockStore& store = caches_.scan->blocks();
  Status valid = CheckReads(file, reads);
  if (!valid.ok() || store.InForkedChild() || !store.CheckCacheable(file, {}).ok()) return valid;

  store.CatchUp();
  const std::shared_ptr<const StoredFile> stored = store.OpenFile(file, {});
  std::vector<BlockSlice> slices;
  std::vector<size_t> ends;
  for (const PeerRead& read : reads) {
    ForEachSlice(read.offset, read.out, store.block_bytes(),
                 [&](uint32_t block_id, uint32_t offset, std::span<std::byte> out) {
                   slices.push_back({stored.get(), block_id, offset, out, Use::kNone});
                 });
    ends.push_back(slices.size());
  }
  store.Read(slices);

  const ReadChecksum checksum(file);
  const uint32_t now = store.clock().UnixSeconds();
  for (size_t i = 0; i < reads.size(); ++i) {
    const size_t begin = i == 0 ? 0 : ends[i - 1];
    const std::span<const BlockSlice> own = std::span(slices).subspan(begin, ends[i] - begin);
    PeerRead& read = reads[i];
    read.age_seconds = static_cast<uint32_t>(
        SaturatingSub(now, std::ranges::min(own, {}, &BlockSlice::filled_at).filled_at));
    read.hit = std::ranges::all_of(own, &BlockSlice::hit) && read.age_seconds <= max_age_seconds;
    if (!read.hit) continue;
    read.checksum = checksum.Of(read);
    served_bytes_ += read.out.size();
  }
  return {};
}

Result<FileListing> PeerService::ListFiles(const FileQuery& query, const CallContext& /*context*/) {
  return caches_.block_cache->ListFiles(
      {query.table, query.partition, query.after, std::min(query.max_count, kMaxListedFiles)});
}

Result<std::vector<Hotspot>> PeerService::Hotspots(const HotspotQuery& query,
                                                   const CallContext& /*context*/) {
  HotspotQuery bounded = query;
  bounded.max_count = std::min(query.max_count, kMaxListedHotspots);
  return UnlessForked(caches_, [&] { return caches_.usage->Hotspots(bounded); });
}

Result<PeerResults> PeerService::FindResults(const PeerResultQuery& query,
                                             const CallContext& /*context*/) {
  if (!caches_.scan->cluster().options().share_results) return PeerResults();
  return ServeFind(*Access::ImplOf(*caches_.result_cache), query);
}

Status PeerService::StoreResults(const std::string& key, const PeerResults& results,
                                 const CallContext& /*context*/) {
  const ClusterOptions options = caches_.scan->cluster().options();
  if (!options.share_results) return {StatusCode::kDisabled, "the owner shares no results"};
  return ServeStore(*Access::ImplOf(*caches_.result_cache), key, results, options.peer_timeout);
}

}  // namespace datacache::internal
