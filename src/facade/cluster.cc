#include "datacache/cluster.h"

#include "base/access.h"
#include "base/os/fork_guard.h"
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
  return impl_->caches.InForkedChild() ? internal::InChildError()
                                       : impl_->core->SetMembers(std::move(members));
}

std::vector<Node> Cluster::members() const {
  return impl_->caches.InForkedChild() ? std::vector<Node>() : impl_->core->members();
}

const Placement& Cluster::placement() const { return *impl_->placement; }

Peer& Cluster::service() { return impl_->service; }

Result<GroupHotspots> Cluster::HotspotsOf(std::string_view group, const HotspotQuery& query,
                                          const CallContext& context) {
  if (impl_->caches.InForkedChild()) return internal::InChildError();
  return AskGroup(*impl_->core, impl_->service, group, query, context);
}

ClusterStats Cluster::stats() const {
  if (impl_->caches.InForkedChild()) return {};
  return {impl_->core->peer_stats(), impl_->service.served_bytes()};
}

}  // namespace datacache
