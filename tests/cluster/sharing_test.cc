// Blocks from other nodes.
#include "support/cluster_fixture.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

// The node "a" has been alone and has read a file, which is now placed on "b".
class Sharing : public ClusterFixture {
 protected:
  Sharing() {
    SetMembers("a");
    SetMembers("ab");
    file = FileOwnedBy("b");
    a.Read(file, {.fill = Fill::kSync});
    b.call_count = 0;
  }

  // Reads the file on "b", which must not have it, and says how many blocks came from the source.
  uint64_t SourceBlocks(const ReadOptions& read_options = {}) {
    for (uint64_t id = 0; id < 4; ++id) b.blocks().Erase({file.id, id});
    return b.Read(file, read_options) / kBlock;
  }

  PeerStats PeerA() { return b.cache->cluster().stats().peers.at(0); }

  Member& a = Add("a");
  Member& b = Add("b");
  RemoteFile file{0, 0};
};

TEST_F(Sharing, ThePreviousOwnerIsAskedThenTheSourceAndAllIsKept) {
  a.blocks().Erase({file.id, 1});
  a.blocks().Erase({file.id, 2});
  const auto source = std::make_shared<PatternSource>(file.seed);
  const auto query = std::make_shared<QueryContext>();
  CachedFile opened = b.cache->OpenFile(file.id, source, {.query = query});
  ASSERT_TRUE(ReadsPattern(opened, file.seed, 5, 4 * kBlock - 10));
  EXPECT_EQ(source->ranges(), (std::vector<PatternSource::Range>{{kBlock, 2 * kBlock}}));
  EXPECT_TRUE(ProfileText(query->counters())
                  .find("- DataCacheReadPeerBytes: 131072\n- DataCacheReadPeerCounter: 2\n") !=
              std::string::npos);
  EXPECT_EQ(a.cache->metrics().cluster.served_bytes, 2 * kBlock);
  EXPECT_EQ(b.Read(file), 0);
  EXPECT_EQ(a.call_count, 1);
  EXPECT_EQ(b.call_count, 0) << "a server asks no further peer";
  EXPECT_EQ(a.CachedBytes(file), 2 * kBlock) << "and fetches nothing";
}

TEST_F(Sharing, AReadThatDoesNotFillTakesOnlyItsRange) {
  EXPECT_EQ(b.ReadRange(file, kBlock - 5, 10, {.fill = Fill::kNone}), 0);
  EXPECT_EQ(a.cache->metrics().cluster.served_bytes, 10);
  EXPECT_EQ(b.CachedBytes(file), 0);
}

TEST_F(Sharing, TheSettingsSwitchItOffAndTheHistoryEnds) {
  ASSERT_OK(b.cache->Set("enable_datacache_sharing", "false"));
  EXPECT_EQ(SourceBlocks(), 4);
  ASSERT_OK(b.cache->Set("enable_datacache_sharing", "true"));
  clock->Advance(3599s);
  EXPECT_EQ(SourceBlocks(), 0);
  clock->Advance(1s);
  EXPECT_EQ(SourceBlocks(), 4);
  SetMembers("a");
  SetMembers("ab");
  EXPECT_EQ(SourceBlocks(), 0);
  ASSERT_OK(b.cache->Set("enable_trace_historical_node", "false"));
  EXPECT_EQ(SourceBlocks(), 4);
}

TEST_F(Sharing, ANodeThatKnowsOnlyTheNewMembersAndOneThatHasLeftStillShare) {
  b.Open();
  SetMembers("ab");
  EXPECT_EQ(SourceBlocks(), 0);
  const RemoteFile other = FileOwnedBy("a");
  a.Read(other);
  SetMembers("b");
  EXPECT_EQ(b.Read(other), 0);
}

TEST_F(Sharing, BlockSizesMayDiffer) {
  for (const uint32_t block_bytes : {kBlock / 4, 2 * kBlock}) {
    b.options.block_cache.block_size_bytes = block_bytes;
    b.Open();
    SetMembers("ab");
    a.blocks().Erase({file.id, 3});
    EXPECT_EQ(b.Read(file), std::max(block_bytes, kBlock));
  }
}

TEST_F(Sharing, AFailingPeerCostsOneCallAndIsThenBackedOffForLongerAndLonger) {
  using Fault = decltype(Member::fault);
  for (const Fault& fault : std::vector<Fault>{
           [](auto, auto) { return Status(StatusCode::kIoError, "refused"); },
           [](auto, auto) -> Status { throw std::runtime_error("thrown"); },
           [](auto reads, auto) { return reads[2].out[9] ^= std::byte{1}, Status(); },
           [](auto reads, auto) {
             return std::swap_ranges(reads[0].out.begin(), reads[0].out.end(),
                                     reads[1].out.begin()),
                    std::swap(reads[0].checksum, reads[1].checksum), Status();
           },
           [](auto reads, auto) { return ++reads[0].age_seconds, Status(); },
       }) {
    a.fault = fault;
    a.call_count = 0;
    for (const auto& [wait, call_count] :
         {std::pair(0s, 1U), {1s, 1U}, {1s, 2U}, {3s, 2U}, {1s, 3U}}) {
      clock->Advance(wait);
      EXPECT_EQ(SourceBlocks(), 4);
      EXPECT_EQ(a.call_count, call_count);
    }
    EXPECT_TRUE(PeerA().is_left_alone);
    a.fault = {};
    clock->Advance(8s);
    for (int i = 0; i < 2; ++i) EXPECT_EQ(SourceBlocks(), 0);
  }
  EXPECT_EQ(PeerA().error_count, 15);
  EXPECT_EQ(b.cache->metrics().scan.reads.peer_error_count, 15);
}

TEST_F(Sharing, ASlowPeerIsBackedOffButOneThatItsCallerGaveUpOnIsNot) {
  const auto query = std::make_shared<QueryContext>();
  a.fault = [&](auto, auto) { return query->Cancel(), Status(StatusCode::kCancelled, ""); };
  CachedFile opened =
      b.cache->OpenFile(file.id, std::make_shared<PatternSource>(file.seed), {.query = query});
  EXPECT_FALSE(ReadsPattern(opened, file.seed, 0, 1));
  a.fault = [this](auto, auto) { return clock->Advance(600ms), Status(); };
  for (const uint64_t source_blocks : {0U, 0U, 0U, 4U}) EXPECT_EQ(SourceBlocks(), source_blocks);
  EXPECT_EQ(PeerA().last_error, "it answers slowly");
}

TEST_F(Sharing, AHungPeerLeavesAShortQueryTimeForItsSource) {
  Options patient = b.cache->options();
  patient.cluster.peer_timeout = 1h;
  ASSERT_OK(b.cache->SetOptions(patient));
  const auto deadline = std::chrono::steady_clock::now() + 20min;
  a.on_read = [&](const CallContext& context) { EXPECT_LT(*context.deadline, deadline - 5min); };
  a.fault = [this](auto, auto) {
    clock->Advance(10min);  // all of the peers' half of the query's time
    return Status(StatusCode::kDeadlineExceeded, "no answer");
  };
  for (const bool is_backed_off : {false, false, true}) {
    const auto query = std::make_shared<QueryContext>(CallContext{.deadline = deadline});
    EXPECT_EQ(SourceBlocks({.query = query}), 4);
    EXPECT_EQ(PeerA().is_left_alone, is_backed_off);
    EXPECT_EQ(query->counters().peer_error_count, 1);
  }
}

TEST_F(Sharing, AllTheCallsOfAFetchShareHalfOfTheQuerysTime) {
  Options patient = b.cache->options();
  patient.cluster.peer_timeout = 1h;
  ASSERT_OK(b.cache->SetOptions(patient));
  const RemoteFile large = FileOwnedBy("b", MiB(3));
  a.Read(large);
  std::vector<std::chrono::steady_clock::time_point> ends;
  a.on_read = [&](const CallContext& context) { ends.push_back(*context.deadline); };
  const auto deadline = std::chrono::steady_clock::now() + 20min;
  EXPECT_EQ(
      b.Read(large, {.query = std::make_shared<QueryContext>(CallContext{.deadline = deadline})}),
      0);
  ASSERT_EQ(ends.size(), 3);
  EXPECT_LT(ends[0], deadline - 9min);
  EXPECT_LE(ends[2], ends[0]);
}

TEST_F(Sharing, AnInvalidationThatNoDiskCouldStoreIsAnError) {
  b.sim->Intercept([](const SimCall& call) { return call.op == SimOp::kResize ? ENOSPC : 0; });
  for (int i = 0; i < 2; ++i)
    EXPECT_TRUE(HasCode(b.cache->Invalidate(file.id.name), StatusCode::kIoError, "a peer"));
  b.sim->Intercept({});
  EXPECT_OK(b.cache->Invalidate(file.id.name));
}

TEST_F(Sharing, ALoweredQuotaDoesNotLoseTheInvalidations) {
  ASSERT_OK(b.cache->Invalidate(file.id.name));
  for (int i = 0; i < 1000; ++i) ASSERT_OK(b.cache->Invalidate(std::to_string(i)));
  b.SetRoomFor(16);
  for (int i = 0; i < 2; ++i) b.Open();
  SetMembers("ab");
  clock->Advance(10min);
  EXPECT_EQ(SourceBlocks(), 4);
}

TEST_F(Sharing, WhatWasInvalidatedIsNotFetchedBackButLaterBytesAre) {
  const ReadOptions labels{.table = "t", .partition = "p"};
  const std::function<Status()> invalidations[] = {
      [&] { return b.cache->Invalidate(file.id.name); },
      [&] { return b.cache->InvalidateTable("t"); },
      [&] { return b.blocks().InvalidatePartition("t", "p"); }, [&] { return b.cache->Clear(); }};
  for (const auto& invalidate : invalidations) {
    ASSERT_EQ(SourceBlocks(labels), 0);
    ASSERT_OK(invalidate());
    const RemoteFile stale = file;
    ++file.seed;
    EXPECT_EQ(SourceBlocks(labels), 4);
    clock->Advance(301s);
    EXPECT_EQ(SourceBlocks(labels), 4);
    EXPECT_EQ(SourceBlocks(), 4) << "also for a reader that does not name the table";
    EXPECT_EQ(SourceBlocks({.table = "t"}), 4) << "or the partition";

    for (uint64_t id = 0; id < 4; ++id) a.blocks().Erase({stale.id, id});
    a.Read(file);
  }
}

TEST_F(Sharing, AnInvalidationFencesOnlyItsOwnFileAndLastsThroughARestartOrACrash) {
  const RemoteFile other = FileOwnedBy("b");
  a.Read(other);
  for (const bool crashes : {false, true}) {
    ASSERT_OK(b.cache->Invalidate(file.id.name));
    if (crashes) b.Crash();
    b.Open();
    SetMembers("ab");
    clock->Advance(10min);
    EXPECT_EQ(SourceBlocks(), 4);
    if (!crashes) {
      EXPECT_EQ(b.Read(other), 0);
    }
  }
}

TEST_F(Sharing, OldBytesDoNotBecomeNewByPassingThroughAnotherNode) {
  Member& c = Add("c");
  SetMembers("ab");
  ASSERT_OK(c.cache->Invalidate(file.id.name));
  clock->Advance(10min);
  EXPECT_EQ(SourceBlocks(), 0);
  ++file.seed;
  EXPECT_EQ(c.Read(file), 4 * kBlock);
  EXPECT_GT(b.call_count, 0);
}

TEST_F(Sharing, TheServiceRefusesWhatIsOutOfBounds) {
  Peer& service = a.cache->cluster().service();
  Bytes out(MiB(17));
  const FileId large = RemoteFile(1, MiB(100)).id;
  std::vector<PeerRead> reads = {{UINT64_MAX, std::span(out).first(2)}};
  EXPECT_TRUE(
      HasCode(service.Read(large, 0, reads, {}), StatusCode::kInvalidArgument, "past the end"));
  reads = {{0, out}};
  EXPECT_TRUE(HasCode(service.Read(large, 0, reads, {}), StatusCode::kInvalidArgument, "at most"));
  reads.assign(1025, {0, std::span(out).first(1)});
  EXPECT_TRUE(HasCode(service.Read(large, 0, reads, {}), StatusCode::kInvalidArgument, "at most"));
  EXPECT_TRUE(HasCode(service.FindResults({"x"}, {}), StatusCode::kInvalidArgument));
  EXPECT_TRUE(HasCode(b.cache->cluster().SetMembers({{.id = "b", .group = "g"}}),
                      StatusCode::kInvalidArgument, "group"));
}

}  // namespace
}  // namespace datacache::test
