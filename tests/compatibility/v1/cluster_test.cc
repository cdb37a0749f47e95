// Placement, and a transport of the host's own.
#include "host.h"

namespace datacache::v1 {
namespace {

// Nodes of different releases must agree on these.
TEST(ApiV1, PlacementIsTheSameInEveryRelease) {
  Placement placement(1h);
  Check(placement.SetMembers({{"a"}}));
  Check(placement.SetMembers({{"a"}, {"b"}, {"c", "host:1", 2}}));
  std::string of_files;
  std::string of_queries;
  for (int i = 0; i < 24; ++i) {
    const std::string name = std::to_string(i);
    const Node owner = placement.OwnerOfFile(name).value();
    of_files += owner.id;
    of_queries += placement.OwnerOfQuery({name, "db", "user", {{"k", "v"}}}).value().id;
    EXPECT_EQ(placement.PreviousOwnersOfFile(name),
              std::vector<Node>(owner.id == "a" ? 0 : 1, {"a"}));
  }
  EXPECT_EQ(of_files, "cccccbaccabacbabbbcccacb");
  EXPECT_EQ(of_queries, "aaccaabbbabcaaaccbcbcccb");
}

class BlocksOnly : public Peer {
 public:
  explicit BlocksOnly(Peer& service) : service_(service) {}

  Status Read(const FileId& file, uint32_t max_age_seconds, std::span<PeerRead> reads,
              const CallContext& context) override {
    EXPECT_LE(reads.size(), kMaxPeerReadCount);
    EXPECT_LE(reads[0].out.size(), kMaxPeerReadBytes);
    return service_.Read(file, max_age_seconds, reads, context);
  }

 protected:
  Peer& service_;
};

class Transport : public BlocksOnly {
 public:
  using BlocksOnly::BlocksOnly;

  Result<FileListing> ListFiles(const FileQuery& query, const CallContext& context) override {
    return service_.ListFiles(query, context);
  }
  Result<std::vector<Hotspot>> Hotspots(const HotspotQuery& query,
                                        const CallContext& context) override {
    return service_.Hotspots(query, context);
  }
  Result<PeerResults> FindResults(const PeerResultQuery& query,
                                  const CallContext& context) override {
    return service_.FindResults(query, context);
  }
  Status StoreResults(const std::string& key, const PeerResults& results,
                      const CallContext& context) override {
    return service_.StoreResults(key, results, context);
  }
};

TEST(ApiV1, ANodeTakesBlocksResultsAndListsFromItsPeer) {
  std::unique_ptr<DataCache> owner;
  const PeerConnector connect = [&](const Node&) -> Result<std::shared_ptr<Peer>> {
    return {std::make_shared<Transport>(owner->cluster().service())};
  };
  owner = Take(DataCache::Open({.cluster = {"owner", "blue", connect}}));
  const auto node =
      Take(DataCache::Open({.cluster = {"node", "blue", connect, true, true, true, 1h, 60s}}));
  Cluster& cluster = node->cluster();
  const std::vector<Node> members = {{"owner", "", 1, "blue"}, {"node", "", 0, "blue"}};
  Check(cluster.SetMembers(members));
  EXPECT_EQ(cluster.members(), members);
  EXPECT_EQ(cluster.placement().OwnerOfFile("a"), members[0]);

  const FileId first{"a", 5000, 1};
  const FileId second{"b", 6000, 1};
  for (const FileId& id : {first, second}) ReadWhole(*owner, id, {.table = "t"});
  EXPECT_EQ(ReadWhole(*node, first), 0U);
  EXPECT_EQ(Take(node->AwaitWarmUp(Take(node->StartWarmUp({.from_node = "owner"})))).stored_bytes,
            6000U);
  EXPECT_TRUE(node->block_cache().Contains({second, 0}));

  const std::vector<Dependency> versions = {{"t", "", 1}};
  Check(node->result_cache().Insert({"q"}, versions, {"rows", 1}));
  EXPECT_NE(owner->result_cache().Lookup({"q"}, versions).result, nullptr);
  EXPECT_NE(node->result_cache().Lookup({"q"}, versions).result, nullptr);

  const std::vector<Hotspot> hot =
      Take(cluster.HotspotsOf("blue", {.period = HotspotPeriod::kWeek}, CallContext{})).hotspots;
  EXPECT_EQ(MergeHotspots(std::vector{hot, hot}, 1).at(0).read_bytes, 2 * hot.at(0).read_bytes);
  EXPECT_EQ(cluster.stats().peers.at(0).error_count, 0U);
  EXPECT_EQ(BlocksOnly(cluster.service()).ListFiles({}, {}).status().code(),
            StatusCode::kUnsupported);
}

}  // namespace
}  // namespace datacache::v1
