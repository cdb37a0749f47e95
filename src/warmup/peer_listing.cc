#include "warmup/peer_listing.h"

#include <algorithm>

#include "base/arithmetic.h"
#include "base/hash_table.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "cluster/group_hotspots.h"
#include "model/file_version.h"

namespace datacache::internal {
namespace {

// Bounds the memory of a run, whatever a peer claims to hold.
constexpr size_t kMaxPeerFiles = 4'000'000;

// A peer with smaller blocks may hold only a slice of one of our blocks, which we cannot store.
void CutToWholeBlocks(FileSelection& selection, uint64_t block_bytes) {
  const uint64_t size = selection.file.size_bytes;
  for (FileRange& range : selection.ranges) {
    const uint64_t end =
        RangeFits(range.offset, range.length_bytes, size) ? range.offset + range.length_bytes : 0;
    const uint64_t begin = RoundUp(std::min(range.offset, size), block_bytes);
    range = {begin, SaturatingSub(end == size ? end : RoundDown(end, block_bytes), begin)};
  }
  std::erase_if(selection.ranges, [](const FileRange& range) { return range.length_bytes == 0; });
}

void Subtract(std::vector<FileRange>& ranges, std::vector<FileRange> taken) {
  std::ranges::sort(taken, {}, &FileRange::offset);
  const auto end_of = [](const FileRange& range) { return range.offset + range.length_bytes; };
  for (const FileRange& range : std::exchange(ranges, {})) {
    uint64_t begin = range.offset;
    auto hole = std::ranges::upper_bound(taken, begin, {}, end_of);
    for (; hole != taken.end() && hole->offset < end_of(range); ++hole) {
      if (begin < hole->offset) ranges.push_back({begin, hole->offset - begin});
      begin = std::max(begin, end_of(*hole));
    }
    if (begin < end_of(range)) ranges.push_back({begin, end_of(range) - begin});
  }
}

Status ListNode(ClusterCore& cluster, const Node& node, FileQuery query, const CallContext& context,
                const std::function<bool(FileSelection)>& add) {
  for (size_t page_count = 0; page_count < kMaxPeerFiles / 100; ++page_count) {
    FileListing page;
    Status listed = cluster.Call(node, context, {ClusterCore::kPatienceForLists},
                                 [&](Peer& peer, const CallContext& bounded) {
                                   Result<FileListing> answer = peer.ListFiles(query, bounded);
                                   if (answer.ok()) page = std::move(*answer);
                                   return answer.status();
                                 });
    const bool has_room =
        std::ranges::all_of(page.files, [&](FileSelection& file) { return add(std::move(file)); });
    if (!has_room) break;
    if (!listed.ok() || page.next.empty()) return listed;
    query.after = std::move(page.next);
  }
  return {StatusCode::kTooLarge,
          Concat("a warm-up takes at most ", kMaxPeerFiles, " files; do a table at a time")};
}

}  // namespace

Result<std::vector<Node>> NodesToWarmFrom(const ClusterCore& cluster,
                                          const WarmUpRequest& request) {
  Result<std::vector<Node>> nodes =
      request.from_group ? NodesOfGroup(cluster, *request.from_group) : cluster.members();
  RETURN_IF_ERROR(nodes);
  std::erase_if(*nodes, [&](const Node& node) {
    return cluster.IsSelf(node) || (request.from_node && node.id != request.from_node);
  });
  if (nodes->empty())
    return Status(
        StatusCode::kNotFound,
        Concat("no other member is the node or in the group \"",
               Excerpt(request.from_node.value_or(request.from_group.value_or(""))), "\""));
  return nodes;
}

Status ListPeerFiles(ClusterCore& cluster, const WarmUpRequest& request, uint32_t block_bytes,
                     const CallContext& context, std::vector<PeerFile>& files) {
  const Result<std::vector<Node>> nodes = NodesToWarmFrom(cluster, request);
  RETURN_IF_ERROR(nodes);
  Status first_error;
  HashMap<std::string, std::vector<size_t>> places_by_name;
  HashMap<std::string, uint64_t> read_bytes;
  for (const Node& node : *nodes) {
    const auto add = [&](FileSelection selection) {
      CutToWholeBlocks(selection, block_bytes);
      const std::optional<Node> owner =
          request.only_own_files ? cluster.placement()->OwnerOf(selection.file.name) : std::nullopt;
      if (selection.ranges.empty() ||
          (request.only_own_files && !(owner && cluster.IsSelf(*owner))))
        return true;
      std::vector<size_t>& places = places_by_name[selection.file.name];
      for (const size_t place : places) {
        const FileSelection& listed = files[place].selection;
        if (SameVersion(listed.file, selection.file)) Subtract(selection.ranges, listed.ranges);
      }
      if (selection.ranges.empty()) return true;
      places.push_back(files.size());
      files.push_back({std::move(selection), node});
      return files.size() < kMaxPeerFiles;
    };
    Status listed = ListNode(cluster, node, {request.table, request.partition}, context, add);
    if (first_error.ok()) first_error = std::move(listed);
    // The node's hotspots only decide the order of the files, so an error here is ignored.
    static_cast<void>(cluster.Call(node, context, {ClusterCore::kPatienceForLists},
                                   [&](Peer& peer, const CallContext& bounded) {
                                     const auto hot = peer.Hotspots(
                                         {HotspotLevel::kFile, HotspotPeriod::kWeek, SIZE_MAX},
                                         bounded);
                                     for (size_t i = 0; hot.ok() && i < hot->size(); ++i)
                                       read_bytes[(*hot)[i].file.name] += (*hot)[i].read_bytes;
                                     return hot.status();
                                   }));
  }
  std::ranges::stable_sort(files, std::greater(), [&](const PeerFile& file) {
    const auto found = read_bytes.find(file.selection.file.name);
    return found != read_bytes.end() ? found->second : 0;
  });
  return first_error;
}

}  // namespace datacache::internal
