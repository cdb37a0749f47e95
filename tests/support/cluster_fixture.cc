#include "support/cluster_fixture.h"

#include "block/disk/environment.h"

namespace datacache::test {
namespace {

class DirectPeer final : public Peer {
 public:
  explicit DirectPeer(ClusterFixture::Member& member) : member_(member) {}

  Status Read(const FileId& file, uint32_t max_age_seconds, std::span<PeerRead> reads,
              const CallContext& context) override {
    if (member_.on_read) member_.on_read(context);
    const Status status = service().Read(file, max_age_seconds, reads, context);
    return status.ok() ? Fault(reads, nullptr) : status;
  }

  Result<FileListing> ListFiles(const FileQuery& query, const CallContext& context) override {
    if (Status status = Fault({}, nullptr); !status.ok()) return status;
    return service().ListFiles({query.table, query.partition, query.after, 3}, context);
  }

  Result<std::vector<Hotspot>> Hotspots(const HotspotQuery& query,
                                        const CallContext& context) override {
    if (Status status = Fault({}, nullptr); !status.ok()) return status;
    return service().Hotspots(query, context);
  }

  Result<PeerResults> FindResults(const PeerResultQuery& query,
                                  const CallContext& context) override {
    Result<PeerResults> results = service().FindResults(query, context);
    if (Status status = results.ok() ? Fault({}, &*results) : Status(); !status.ok()) return status;
    if (context.stop.stop_requested()) return context.Check();
    return results;
  }

  Status StoreResults(const std::string& key, const PeerResults& results,
                      const CallContext& context) override {
    PeerResults copy = results;
    const Status status = Fault({}, &copy);
    return status.ok() ? service().StoreResults(key, copy, context) : status;
  }

 private:
  Peer& service() { return member_.cache->cluster().service(); }

  Status Fault(std::span<PeerRead> reads, PeerResults* results) {
    ++member_.call_count;
    return member_.fault ? member_.fault(reads, results) : Status();
  }

  ClusterFixture::Member& member_;
};

std::string GroupOf(const std::string& id) { return id[0] < 'a' ? "other" : ""; }

}  // namespace

ClusterFixture::Member& ClusterFixture::Add(const std::string& id,
                                            const std::function<void(Options&)>& configure) {
  Member& member = *(members_[id] = std::make_unique<Member>());
  member.Simulate();
  member.environment().clock = member.clock = clock;
  member.options.cluster = {
      .node_id = id,
      .group = GroupOf(id),
      .connect = [this](const Node& other) -> Result<std::shared_ptr<Peer>> {
        return std::shared_ptr<Peer>(std::make_shared<DirectPeer>(node(other.id)));
      }};
  if (configure) configure(member.options);
  member.Open();
  return member;
}

void ClusterFixture::SetMembers(std::string_view ids) {
  std::vector<Node> nodes;
  for (const char id : ids) nodes.push_back({.id = {id}, .group = GroupOf({id})});
  for (const auto& [id, member] : members_) ASSERT_OK(member->cache->cluster().SetMembers(nodes));
}

RemoteFile ClusterFixture::FileOwnedBy(const std::string& id, uint64_t size_bytes) {
  for (;;) {
    RemoteFile file(++last_seed_, size_bytes);
    if (node(id).cache->cluster().placement().OwnerOfFile(file.id.name).value_or(Node()).id == id)
      return file;
  }
}

QueryKey ClusterFixture::QueryOwnedBy(const std::string& id) {
  for (;;) {
    QueryKey key{std::to_string(++last_seed_), "db", "ann"};
    if (node(id).cache->cluster().placement().OwnerOfQuery(key).value_or(Node()).id == id)
      return key;
  }
}

}  // namespace datacache::test
