// Warm-up from another node or group, and a group's hotspots.
#include <thread>

#include "support/cluster_fixture.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

// The group "other", of A and B, is warm. Ours, of a and b, is cold.
class Groups : public ClusterFixture {
 protected:
  Groups() {
    for (const char* const id : {"A", "B", "b"}) Add(id);
    SetMembers("ABab");
    for (int i = 0; i < 8; ++i) {
      const std::string owner = i % 2 == 0 ? "A" : "B";
      files.push_back(FileOwnedBy(owner));
      node(owner).ReadRange(files.back(), 0, 3 * kBlock,
                            {.table = i < 6 ? "t" : "u", .partition = i < 2 ? "p" : "q"});
    }
  }

  WarmUpStatus Warm(const WarmUpRequest& request) {
    return ValueOf(a.cache->AwaitWarmUp(ValueOf(a.cache->StartWarmUp(request))));
  }

  Member& a = Add("a");
  std::vector<RemoteFile> files;
};

TEST_F(Groups, APartitionATableAndThenAllEachTakeOnlyTheDifference) {
  EXPECT_EQ(Warm({.table = "t", .partition = "p", .from_node = "A"}).stored_bytes, 3 * kBlock);
  EXPECT_EQ(Warm({.table = "t", .from_group = "other"}).stored_bytes, 15 * kBlock);
  const WarmUpStatus all = Warm({.from_group = "other"});
  EXPECT_EQ(all.state, WarmUpState::kFinished);
  EXPECT_EQ(all.stored_bytes, 6 * kBlock);
  EXPECT_EQ(all.skipped_bytes, 18 * kBlock);
  EXPECT_EQ(a.cache->metrics().scan.reads.peer_read_bytes, 24 * kBlock);
  for (const RemoteFile& file : files) EXPECT_EQ(a.ReadRange(file, 0, 3 * kBlock), 0);
  ASSERT_OK(a.cache->InvalidateTable("u"));
  EXPECT_EQ(a.disk().block_count, 18);

  const WarmUpStatus again = Warm({.from_group = "other"});
  EXPECT_TRUE(HasCode(again.error, StatusCode::kNotFound, "an invalidation here"));
  EXPECT_EQ(again.failed_bytes, 6 * kBlock);
}

TEST_F(Groups, EachNodeCanTakeJustItsOwnFilesAndFollowPeriodically) {
  const uint64_t id = Warm({.period = 60s, .from_group = "other", .only_own_files = true}).id;
  for (const RemoteFile& file : files) {
    EXPECT_EQ(a.CachedBytes(file) > 0,
              a.cache->cluster().placement().OwnerOfFile(file.id.name).value_or(Node()).id == "a");
  }
  const RemoteFile later = FileOwnedBy("a");
  node("A").Read(later);
  clock->Advance(60s);
  a.Maintain();
  EXPECT_EQ(ValueOf(a.cache->AwaitWarmUp(id)).stored_bytes, later.id.size_bytes);
}

TEST_F(Groups, TheHottestFilesComeFirstAndOnlyWholeBlocksAreTaken) {
  for (int i = 0; i < 3; ++i) node("B").ReadRange(files[5], 0, kBlock);
  a.options.block_cache.block_size_bytes = 2 * kBlock;
  a.SetRoomFor(1);
  a.Open();
  SetMembers("ABab");
  const WarmUpStatus job = Warm({.from_group = "other"});
  EXPECT_EQ(job.total_bytes, 16 * kBlock);
  EXPECT_EQ(a.CachedBytes(files[5]), 2 * kBlock);
}

TEST_F(Groups, ANodeThatIsDownIsReportedAndTheOthersAreUsed) {
  node("B").fault = [](auto, auto) { return Status(StatusCode::kIoError, "down"); };
  const WarmUpStatus job = Warm({.from_group = "other"});
  EXPECT_TRUE(HasCode(job.error, StatusCode::kIoError, "node B: down"));
  EXPECT_EQ(job.stored_bytes, 12 * kBlock);
  const GroupHotspots hot = ValueOf(a.cache->cluster().HotspotsOf("other"));
  EXPECT_EQ(hot.missing_node_ids, std::vector<std::string>{"B"});
  EXPECT_EQ(hot.hotspots.at(0).read_bytes, 9 * kBlock);
  EXPECT_TRUE(
      HasCode(a.cache->StartWarmUp({.from_node = "a"}), StatusCode::kNotFound, "no other member"));
  EXPECT_TRUE(HasCode(a.cache->cluster().HotspotsOf("none"), StatusCode::kNotFound));
}

TEST_F(Groups, AWarmUpOutlastsAHiccupButNotANodeThatStaysDown) {
  Options patient = a.cache->options();
  patient.cluster.peer_timeout = 1h;  // so that the running clock makes no call seem slow
  ASSERT_OK(a.cache->SetOptions(patient));
  const std::jthread time([this](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(5ms)) clock->Advance(100ms);
  });
  std::atomic<int> failures_left = 1;
  node("A").fault = [&](auto reads, auto) {
    return !reads.empty() && failures_left-- > 0 ? Status(StatusCode::kIoError, "down") : Status();
  };
  EXPECT_EQ(Warm({.table = "t", .from_node = "A"}).stored_bytes, 9 * kBlock);
  failures_left = 1000;
  EXPECT_EQ(Warm({.table = "u", .from_node = "A"}).failed_bytes, 3 * kBlock);
}

TEST_F(Groups, WhatTwoNodesHoldCountsOnceAndOurLabelsStay) {
  node("B").ReadRange(files[0], 2 * kBlock, 2 * kBlock, {.table = "t", .partition = "p"});
  a.ReadRange(files[0], 0, 1, {.table = "ours"});
  EXPECT_EQ(Warm({.from_group = "other"}).total_bytes, 25 * kBlock);
  ASSERT_OK(a.cache->InvalidateTable("ours"));
  EXPECT_EQ(a.CachedBytes(files[0]), 0);
}

TEST_F(Groups, HotspotsAddUpOverAGroupWithOrWithoutTheAsker) {
  a.Read(RemoteFile(999, MiB(2)), {.table = "ours"});
  for (Member* const asker : {&a, &node("A")}) {
    const std::vector<Hotspot> tables =
        ValueOf(asker->cache->cluster().HotspotsOf("other")).hotspots;
    ASSERT_EQ(tables.size(), 2);
    EXPECT_EQ(tables[0].table + tables[1].table, "tu");
    EXPECT_EQ(tables[0].read_bytes, 18 * kBlock);
    EXPECT_EQ(tables[0].read_count, 6);
    EXPECT_EQ(tables[1].cached_bytes, 6 * kBlock);
  }
}

}  // namespace
}  // namespace datacache::test
