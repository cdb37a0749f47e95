#include <atomic>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "warmup/pacer.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

// Files 0 to 5 of the table "t", four blocks each, three to a partition.
class Warehouse final : public WarmUpOrigin {
 public:
  static constexpr uint64_t kFileBytes = 4 * kBlock;

  Result<std::vector<FileSelection>> List(std::string_view table, std::string_view partition,
                                          const CallContext& /*context*/) override {
    if (table != "t") throw std::runtime_error("no such table");
    std::vector<FileSelection> listed;
    for (uint64_t i = 0; i < file_count; ++i) {
      const std::string own = i < 3 ? "a" : "b";
      if (partition.empty() || partition == own)
        listed.push_back({RemoteFile(i, kFileBytes).id, {}, "t", own});
    }
    return listed;
  }

  Result<OpenedFile> Open(const FileId& listed, const CallContext& /*context*/) override {
    ++open_count;
    const uint64_t seed = std::stoull(listed.name.substr(listed.name.rfind('-') + 1));
    if (on_open) on_open(seed);
    if (seed >= file_count) return Status(StatusCode::kNotFound, "it is gone");
    return OpenedFile{RemoteFile(seed, kFileBytes).id, std::make_shared<PatternSource>(seed, hook)};
  }

  std::atomic<uint64_t> file_count = 6;
  std::atomic<uint64_t> open_count = 0;
  PatternSource::Hook hook;
  std::function<void(uint64_t file_number)> on_open;
};

class WarmUp : public CacheFixture {
 protected:
  WarmUpStatus RunToEnd(WarmUpRequest request) {
    request.origin = origin;
    return ValueOf(cache->AwaitWarmUp(ValueOf(cache->StartWarmUp(request))));
  }

  // Stored, skipped and failed, in blocks.
  using Blocks = std::array<uint64_t, 3>;
  static Blocks BlocksOf(const WarmUpStatus& job) {
    EXPECT_EQ(job.stored_bytes + job.skipped_bytes + job.failed_bytes, job.total_bytes);
    return {job.stored_bytes / kBlock, job.skipped_bytes / kBlock, job.failed_bytes / kBlock};
  }

  static RemoteFile File(uint64_t i) { return {i, Warehouse::kFileBytes}; }
  uint64_t FetchedBlocks() const { return cache->metrics().scan.reads.source_read_bytes / kBlock; }

  const std::shared_ptr<Warehouse> origin = std::make_shared<Warehouse>();
};

TEST_F(WarmUp, APartitionThenItsTableFetchOnlyWhatIsMissing) {
  options.scan.fill_mode = FillMode::kNever;
  Open();
  ReadRange(File(0), kBlock, 1, {.fill = Fill::kSync});
  const WarmUpStatus first = RunToEnd({.table = "t", .partition = "a"});
  EXPECT_EQ(first.state, WarmUpState::kFinished);
  EXPECT_EQ(first.name, "t/a");
  EXPECT_EQ(BlocksOf(first), (Blocks{11, 1, 0}));
  EXPECT_EQ(BlocksOf(RunToEnd({.table = "t", .ttl = 1h})), (Blocks{12, 12, 0}));
  EXPECT_EQ(BlocksOf(RunToEnd({.table = "t"})), (Blocks{0, 24, 0}));
  EXPECT_EQ(FetchedBlocks(), 24);
  EXPECT_EQ(origin->open_count, 6);
  EXPECT_TRUE(cache->hotspots().empty());
  EXPECT_GE(disk().queues[static_cast<size_t>(BlockQueue::kTtl)].block_count, 12);
  for (uint64_t i = 0; i < 6; ++i) EXPECT_EQ(Read(File(i)), 0);
  ASSERT_OK(cache->InvalidatePartition("t", "b"));
  EXPECT_EQ(disk().block_count, 12);
}

TEST_F(WarmUp, FilesCanBeNamedWithRangesOrByNameAlone) {
  Open();
  FileId older = File(2).id;
  --older.mtime_ns;
  const WarmUpStatus job = RunToEnd(
      {.files = {{File(0).id, {{10, 1}, {kBlock - 1, 2}, {3 * kBlock, UINT64_MAX}, {MiB(9), 1}}},
                 {{.name = File(1).id.name, .immutable = true}},
                 {older, {{0, 1}}}}});
  EXPECT_EQ(BlocksOf(job), (Blocks{7, 1, 0}));
  EXPECT_EQ(job.done_file_count, 3);
  EXPECT_FALSE(blocks().Contains({File(0).id, 2}));
  EXPECT_EQ(Read(File(1)), 0);
}

TEST_F(WarmUp, AnExportedHotListRefillsAClearedCache) {
  Open();
  ReadRange(File(4), 2 * kBlock, 10, {.table = "t"});
  const std::string exported = HotListToJson(cache->hot_list());
  ASSERT_OK(cache->Clear());
  EXPECT_EQ(BlocksOf(RunToEnd({.files = ValueOf(HotListFromJson(exported))})), (Blocks{1, 0, 0}));
  EXPECT_EQ(ReadRange(File(4), 2 * kBlock, 10), 0);
}

TEST_F(WarmUp, OfMoreThanFitsItKeepsTheFirstAndSaysHowMuch) {
  SetRoomFor(10);
  Open();
  const WarmUpStatus job = RunToEnd({.table = "t"});
  EXPECT_EQ(job.state, WarmUpState::kFailed);
  EXPECT_TRUE(HasCode(job.error, StatusCode::kNoSpace, "room for only"));
  EXPECT_EQ(BlocksOf(job), (Blocks{10, 0, 14}));
  EXPECT_EQ(FetchedBlocks(), 10);
  EXPECT_EQ(Read(File(0)), 0);
}

TEST_F(WarmUp, RoomGoesInTheOrderOfTheListHoweverLateTheFirstFileIsOpened) {
  SetRoomFor(10);
  origin->on_open = [&](uint64_t file_number) {
    EXPECT_TRUE(file_number > 0 || Eventually([&] { return origin->open_count >= 3; }));
  };
  for (const bool others_have_sizes : {false, true}) {
    Open();
    ASSERT_OK(cache->Clear());
    origin->open_count = others_have_sizes ? 2 : 0;
    WarmUpRequest request;
    for (uint64_t i = 0; i < 6; ++i)
      request.files.push_back({i > 0 && others_have_sizes ? File(i).id : FileId{File(i).id.name}});
    EXPECT_EQ(BlocksOf(RunToEnd(request)), (Blocks{10, 0, 14}));
    EXPECT_EQ(CachedBytes(File(0)), 4 * kBlock);
    EXPECT_EQ(CachedBytes(File(1)), 4 * kBlock);
  }
}

TEST_F(WarmUp, ACachedFileThatGetsNoRoomGivesWayToThoseBeforeIt) {
  SetRoomFor(10);
  Open();
  Read(File(0));
  Read(File(3));
  Event last_is_open;
  origin->on_open = [&](uint64_t file_number) {
    file_number == 4 ? last_is_open.Set() : static_cast<void>(last_is_open.Wait());
  };
  RunToEnd({.files = {{File(0).id}, {File(1).id}, {File(2).id}, {File(3).id}, {{File(4).id.name}}},
            .parallel_file_count = 3});
  EXPECT_EQ(CachedBytes(File(0)), 4 * kBlock);
  EXPECT_EQ(CachedBytes(File(1)), 4 * kBlock);
}

TEST_F(WarmUp, WhatWasEvictedAgainDoesNotCountAsStored) {
  SetRoomFor(30);
  Open();
  origin->on_open = [&](uint64_t file_number) {
    if (file_number != 1) return;
    EXPECT_TRUE(blocks().Erase({File(0).id, 2}));
  };
  const WarmUpStatus job = RunToEnd({.table = "t", .parallel_file_count = 1});
  EXPECT_TRUE(HasCode(job.error, StatusCode::kNoSpace, "evicted again"));
  EXPECT_EQ(BlocksOf(job), (Blocks{23, 0, 1}));
}

TEST_F(WarmUp, RoomGoesInTheOrderOfTheListWhenProtectedBlocksTakeSome) {
  SetRoomFor(30);
  origin->file_count = 7;
  for (const uint32_t parallel_file_count : {1U, 4U}) {
    Open();
    ASSERT_OK(cache->Clear());
    const RemoteFile hot(99, 19 * kBlock);
    for (int i = 0; i < 2; ++i) Read(hot);
    const WarmUpStatus job = RunToEnd({.table = "t", .parallel_file_count = parallel_file_count});
    EXPECT_TRUE(HasCode(job.error, StatusCode::kNoSpace));
    const uint64_t left_blocks = 30 - CachedBytes(hot) / kBlock;
    EXPECT_EQ(BlocksOf(job), (Blocks{left_blocks, 0, 28 - left_blocks}));
    EXPECT_EQ(CachedBytes(File(0)) + CachedBytes(File(1)), 8 * kBlock);
    EXPECT_EQ(CachedBytes(File(2)) + CachedBytes(File(3)), (left_blocks - 8) * kBlock);
  }
}

TEST_F(WarmUp, AJobStopsFetchingSoonAfterItBeginsToEvictItself) {
  SetRoomFor(60);
  origin->file_count = 15;
  Open();
  for (int i = 0; i < 2; ++i) Read(RemoteFile(99, 38 * kBlock));
  const WarmUpStatus job = RunToEnd({.table = "t", .parallel_file_count = 1});
  EXPECT_TRUE(HasCode(job.error, StatusCode::kNoSpace, "other blocks leave no room"));
  EXPECT_EQ(BlocksOf(job), (Blocks{22, 0, 38}));
  EXPECT_LE(FetchedBlocks() - 38, 22 + 12);
}

TEST_F(WarmUp, ALaterRunKeepsTheFirstFilesThatAnEarlierRunStored) {
  SetRoomFor(30);
  Open();
  for (int i = 0; i < 2; ++i) Read(RemoteFile(99, 18 * kBlock));
  for (int run = 0; run < 2; ++run) {
    RunToEnd({.table = "t", .parallel_file_count = 1});
    for (uint64_t i = 0; i < 3; ++i) EXPECT_EQ(CachedBytes(File(i)), 4 * kBlock) << run << i;
  }
}

TEST_F(WarmUp, EachOfTwoDisksKeepsTheBeginningOfTheList) {
  Simulate();
  options.block_cache.disks = {{"a"}, {"b"}};
  SetRoomFor(30, 0);
  SetRoomFor(30, 1);
  origin->file_count = 15;
  Open();
  for (int i = 0; i < 2; ++i) Read(RemoteFile(99, 36 * kBlock));
  EXPECT_EQ(RunToEnd({.table = "t", .parallel_file_count = 1}).state, WarmUpState::kFailed);
  EXPECT_EQ(CachedBytes(File(0)) + CachedBytes(File(1)), 8 * kBlock);
}

TEST_F(WarmUp, AnInvalidationIsNotTakenForALackOfRoom) {
  Open();
  origin->on_open = [&](uint64_t file_number) {
    if (file_number != 3) return;
    EXPECT_OK(cache->InvalidatePartition("t", "a"));
  };
  EXPECT_EQ(BlocksOf(RunToEnd({.table = "t", .parallel_file_count = 1})), (Blocks{12, 0, 12}));
  EXPECT_EQ(CachedBytes(File(0)), 0);
  EXPECT_EQ(CachedBytes(File(5)), 4 * kBlock);
}

TEST_F(WarmUp, AFailureOrAnExceptionCostsOnlyItsOwnFile) {
  Open();
  std::atomic<bool> is_first = true;
  origin->hook = [&](uint64_t, const CallContext&) {
    return is_first.exchange(false) ? throw 1 : Status();
  };
  const WarmUpStatus job =
      RunToEnd({.files = {{File(7).id}, {File(0).id}, {File(1).id}}, .parallel_file_count = 1});
  EXPECT_EQ(job.state, WarmUpState::kFailed);
  EXPECT_TRUE(HasCode(job.error, StatusCode::kNotFound, "file 1: it is gone"));
  EXPECT_EQ(BlocksOf(job), (Blocks{4, 0, 8}));
  EXPECT_TRUE(HasCode(RunToEnd({.table = "other"}).error, StatusCode::kIoError, "no such table"));
}

TEST_F(WarmUp, JobsWaitTheirTurnAndCanBeCancelledInAnyState) {
  Open();
  std::atomic<int> fetching_count = 0;
  origin->hook = [&](uint64_t, const CallContext& context) {
    ++fetching_count;
    Event().Wait(context.stop);
    return context.Check();
  };
  for (uint64_t i = 0; i < 5; ++i)
    ASSERT_OK(cache->StartWarmUp({.origin = origin, .files = {{File(i).id}}}));
  ASSERT_TRUE(Eventually([&] { return fetching_count == 4; }));
  EXPECT_EQ(cache->warm_ups().at(0).state, WarmUpState::kRunning);
  EXPECT_EQ(cache->warm_ups().at(4).state, WarmUpState::kPending);
  for (const uint64_t id : {5U, 1U}) {
    ASSERT_OK(cache->CancelWarmUp(id));
    EXPECT_EQ(ValueOf(cache->AwaitWarmUp(id)).state, WarmUpState::kCancelled);
  }
  EXPECT_TRUE(HasCode(cache->AwaitWarmUp(2, {.deadline = std::chrono::steady_clock::now()}),
                      StatusCode::kDeadlineExceeded));
  EXPECT_TRUE(HasCode(cache->CancelWarmUp(6), StatusCode::kNotFound));
  Close();
  EXPECT_EQ(origin.use_count(), 1);
  EXPECT_EQ(fetching_count, 4);
}

TEST_F(WarmUp, BlocksThatAnotherJobGaveUpAreLoadedAfterAll) {
  Open();
  Event first_is_fetching;
  Event second_is_fetching;
  std::atomic<bool> is_first = true;
  origin->hook = [&](uint64_t, const CallContext& context) {
    if (is_first.exchange(false)) {
      first_is_fetching.Set();
      Event().Wait(context.stop);
    } else {
      second_is_fetching.Set();
    }
    return context.Check();
  };
  const uint64_t first =
      ValueOf(cache->StartWarmUp({.origin = origin, .files = {{File(0).id, {{0, 3 * kBlock}}}}}));
  first_is_fetching.Wait();
  // When the second job fetches the last block, it has found that the first is loading the others.
  const uint64_t second = ValueOf(cache->StartWarmUp({.origin = origin, .files = {{File(0).id}}}));
  second_is_fetching.Wait();
  ASSERT_OK(cache->CancelWarmUp(first));
  EXPECT_EQ(BlocksOf(ValueOf(cache->AwaitWarmUp(second))), (Blocks{4, 0, 0}));
}

TEST_F(WarmUp, WhatIsCachedKeepsItsPartitionAndIsNotEvictedByTheRest) {
  SetRoomFor(10);
  Open();
  Read(File(0), {.table = "t", .partition = "a"});
  Read(RemoteFile(99, 6 * kBlock));
  EXPECT_EQ(BlocksOf(RunToEnd(
                {.files = {{File(0).id}, {File(1).id}}, .table = "t", .parallel_file_count = 1})),
            (Blocks{4, 4, 0}));
  ASSERT_OK(cache->InvalidatePartition("t", "a"));
  EXPECT_EQ(CachedBytes(File(0)), 0);
}

TEST_F(WarmUp, APeriodicJobPicksUpNewFiles) {
  Simulate();
  Open();
  origin->file_count = 2;
  const WarmUpStatus first = RunToEnd({.table = "t", .period = 1h});
  EXPECT_EQ(first.state, WarmUpState::kPending);
  origin->file_count = 3;
  for (const auto& [time, run_count] : {std::pair(3599s, 1U), {1s, 2U}}) {
    clock->Advance(time);
    Maintain();
    EXPECT_EQ(ValueOf(cache->AwaitWarmUp(first.id)).run_count, run_count);
  }
  EXPECT_EQ(BlocksOf(cache->warm_ups().at(0)), (Blocks{4, 8, 0}));
}

TEST_F(WarmUp, AJobShowsItsTimesItsOriginAndTheTotalsOfAllRuns) {
  Simulate();
  Open();
  const auto start = std::chrono::system_clock::from_time_t(clock->UnixSeconds());
  origin->file_count = 1;
  origin->on_open = [&](uint64_t) { clock->Advance(5s); };
  const uint64_t id = RunToEnd({.table = "t", .partition = "a", .period = 1h}).id;
  origin->file_count = 3;
  clock->Advance(1h);
  Maintain();
  const WarmUpStatus job = ValueOf(cache->AwaitWarmUp(id));
  EXPECT_EQ(job.origin, "table t, partition a");
  EXPECT_EQ(job.created_at, start);
  EXPECT_EQ(job.started_at, start + 1h + 5s);
  EXPECT_EQ(job.ended_at, start + 1h + 15s);
  EXPECT_EQ(job.stored_bytes, 8 * kBlock);
  EXPECT_EQ(job.all_runs_stored_bytes, 12 * kBlock);
}

TEST_F(WarmUp, ARateLimitHoldsBackAllButTheFirstRequest) {
  Open();
  const uint64_t id =
      ValueOf(cache->StartWarmUp({.origin = origin, .table = "t", .max_bytes_per_second = 1}));
  ASSERT_TRUE(Eventually(
      [&] { return origin->open_count == 4 && cache->warm_ups().at(0).stored_bytes > 0; }));
  ASSERT_OK(cache->CancelWarmUp(id));
  EXPECT_EQ(ValueOf(cache->AwaitWarmUp(id)).stored_bytes, kBlock);

  internal::Pacer pacer(1000);
  const internal::SteadyTime start(1h);
  EXPECT_EQ(pacer.Reserve(500, start), start);
  EXPECT_EQ(pacer.Reserve(2000, start), start + 500ms);
  EXPECT_EQ(pacer.Reserve(1000, start + 1h), start + 1h);
  EXPECT_EQ(pacer.Reserve(1000, start + 1h), start + 1h + 1s);
}

// A slow machine can only make the wait longer.
TEST_F(WarmUp, YieldsToAQuerysFetchButNotForEver) {
  Open();
  Event is_fetching;
  Event may_end;
  CachedFile file = cache->OpenFile(
      File(9).id, std::make_shared<PatternSource>(9, [&](uint64_t, const CallContext&) {
        is_fetching.Set();
        may_end.Wait();
        return Status();
      }));
  const std::jthread query([&] { EXPECT_TRUE(ReadsPattern(file, 9, 0, 1)); });
  is_fetching.Wait();
  const auto start = std::chrono::steady_clock::now();
  EXPECT_EQ(RunToEnd({.files = {{File(0).id}}}).state, WarmUpState::kFinished);
  EXPECT_GE(std::chrono::steady_clock::now() - start, 1000ms / 64) << "for 1/64 of a full batch";
  may_end.Set();
}

TEST_F(WarmUp, BadRequestsAreRefusedAndOldJobsForgotten) {
  Open();
  for (const WarmUpRequest& request :
       std::vector<WarmUpRequest>{{},
                                  {.origin = origin, .partition = "p"},
                                  {.origin = origin, .period = 0s},
                                  {.origin = origin, .max_bytes_per_second = 0},
                                  {.origin = origin, .parallel_file_count = 33}}) {
    EXPECT_TRUE(HasCode(cache->StartWarmUp(request), StatusCode::kInvalidArgument));
  }
  for (int i = 0; i < 300; ++i) RunToEnd({.files = {{File(0).id}}});
  EXPECT_EQ(cache->warm_ups().size(), 256);
  for (int i = 0; i < 256; ++i)
    ASSERT_OK(cache->StartWarmUp({.origin = origin, .files = {{File(0).id}}, .period = 1h}));
  EXPECT_TRUE(
      HasCode(cache->StartWarmUp({.origin = origin}), StatusCode::kBusy, "the most is 256"));
}

TEST_F(WarmUp, JobsThatAreCancelledWhileTheyWaitLeaveTheirPlaces) {
  Open();
  Event may_end;
  origin->hook = [&](uint64_t, const CallContext&) { return may_end.Wait(), Status(); };
  const auto start = [&] {
    return cache->StartWarmUp({.origin = origin, .files = {{File(0).id}}});
  };
  for (int i = 0; i < 4; ++i) EXPECT_OK(start());
  int cancelled_count = 0;
  for (int i = 0; i < 600; ++i) {
    const Result<uint64_t> id = start();
    cancelled_count += id.ok() && cache->CancelWarmUp(*id).ok() ? 1 : 0;
  }
  EXPECT_EQ(cancelled_count, 600);
  may_end.Set();
  EXPECT_EQ(RunToEnd({.files = {{File(1).id}}}).state, WarmUpState::kFinished);
  Close();
}

}  // namespace
}  // namespace datacache::test
