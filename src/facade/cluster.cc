#include "datacache/cluster.h"

#include <algorithm>

#include "base/access.h"
#include "cluster/group_hotspots.h"
#include "facade/caches.h"
#include "facade/cluster_parts.h"

namespace datacache {

internal::ClusterParts::ClusterParts(Caches& all_caches, std::shared_ptr<ClusterCore> cluster_core)
    : caches(all_caches),
      core(std::move(cluster_core)),
      placement(Access::MakeUnique<Placement>(core->placement())),
      service(all_caches) {}

Cluster::Cluster(std::unique_ptr<internal::ClusterParts> impl) : impl_(std::move(impl)) {}

Cluster::~Cluster() = default;

Status Cluster::SetMembers(std::vector<Node> members) {
  return UnlessForked(impl_->caches, [&] { return impl_->core->SetMembers(std::move(members)); });
}

std::vector<Node> Cluster::members() const {
  return UnlessForked(impl_->caches, [&] { return impl_->core->members(); });
}

const Placement& Cluster::placement() const { return *impl_->placement; }

Peer& Cluster::service() { return impl_->service; }

Result<GroupHotspots> Cluster::HotspotsOf(std::string_view group, const HotspotQuery& query,
                                          const CallContext& context) {
  return UnlessForked(impl_->caches, [&] {
    // A peer need not filter by table, so each is asked for all that it has, and the sum is
    // filtered.
    const bool filters = !query.table.empty();
    Result<GroupHotspots> sum =
        AskGroup(*impl_->core, impl_->service, group,
                 {query.level, query.period, filters ? SIZE_MAX : query.max_count}, context);
    if (!sum.ok() || !filters) return sum;
    std::erase_if(sum->hotspots, [&](const Hotspot& hot) { return hot.table != query.table; });
    sum->hotspots.resize(std::min(sum->hotspots.size(), query.max_count));
    return sum;
  });
}

ClusterStats Cluster::stats() const {
  return UnlessForked(impl_->caches, [&] {
    return ClusterStats{impl_->core->peer_stats(), impl_->service.served_bytes()};
  });
}

}  // namespace datacache
