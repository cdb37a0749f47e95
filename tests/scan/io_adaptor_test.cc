// Time is simulated: each read of the disk or the source moves the clock.
#include <atomic>
#include <stdexcept>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class IoAdaptor : public CacheFixture {
 protected:
  IoAdaptor() {
    Simulate();
    options.scan.io_adaptor = true;
    options.scan.prefetch_threads = 1;
  }

  void OpenAndFill() {
    Open();
    sim->Intercept([this](const SimCall& call) {
      if (call.op != SimOp::kRead || !call.is_data) return 0;
      if (Event* const until = hold_until_.exchange(nullptr)) {
        --unheld_count_;
        until->Wait();
      }
      clock->Advance(disk_time.load());
      if (reads_are_preempted) clock->Preempt();
      return 0;
    });
    const auto take_time = [this](uint64_t, const CallContext& context) {
      ++source_call_count;
      if (std::this_thread::get_id() == reader_) ++awaited_call_count;
      if (source_hangs) {
        time_limit = *context.deadline - std::chrono::steady_clock::now();
        EXPECT_TRUE(Eventually([&] { return !context.Check().ok(); }));
        return context.Check();
      }
      clock->Advance(source_time);
      if (source_throws) throw std::runtime_error("down");
      return source_status;
    };
    file.emplace(cache->OpenFile(remote.id, std::make_shared<PatternSource>(1, take_time)));
    ReadAlone(8);
    source_call_count = awaited_call_count = 0;
  }

  void ReadAlone(uint64_t count) {
    for (uint64_t i = 0; i < count; ++i)
      EXPECT_TRUE(ReadsPattern(*file, 1, i % 8 * kBlock, kBlock));
  }

  // The one prefetch thread takes its tasks in order, so a later prefetch ends after any probe.
  void AwaitProbes() {
    CachedFile other = cache->OpenFile({"other://host/file", 1, ++barrier_count_},
                                       std::make_shared<PatternSource>(2));
    EXPECT_OK(other.Prefetch(0, 1));
    EXPECT_OK(other.AwaitPrefetches());
  }

  // Reads a block while others wait for the disk, and says whether it went to the source.
  bool BypassesBehind(int queue_length, std::chrono::milliseconds stall = 0ms) {
    Event may_go_on;
    std::vector<std::jthread> queue;
    for (int i = 0; i < queue_length; ++i) {
      unheld_count_ = 1;
      hold_until_ = &may_go_on;
      queue.emplace_back([this] {
        std::byte byte{};
        EXPECT_OK(blocks().Read({remote.id, 0}, 0, {&byte, 1}));
      });
      EXPECT_TRUE(Eventually([this] { return unheld_count_ == 0; }));
    }
    clock->Advance(stall);
    const uint64_t before = file->counters().bypassed_bytes;
    EXPECT_NO_THROW(ReadAlone(1));
    AwaitProbes();
    may_go_on.Set();
    return file->counters().bypassed_bytes == before + kBlock;
  }

  const RemoteFile remote{1, 8 * kBlock};
  std::atomic<std::chrono::microseconds> disk_time{100us};
  bool reads_are_preempted = false;
  std::chrono::milliseconds source_time = 20ms;
  Status source_status;
  bool source_throws = false;
  bool source_hangs = false;
  uint64_t source_call_count = 0;
  uint64_t awaited_call_count = 0;        // those on the reader's own thread; the rest are probes
  std::chrono::nanoseconds time_limit{};  // that the last hanging call was given
  std::optional<CachedFile> file;

 private:
  const std::thread::id reader_ = std::this_thread::get_id();
  std::atomic<Event*> hold_until_ = nullptr;
  std::atomic<int> unheld_count_ = 0;
  int64_t barrier_count_ = 0;
};

TEST_F(IoAdaptor, DoesNothingOnAHealthyDiskHoweverBusy) {
  OpenAndFill();
  ReadAlone(100);
  clock->Advance(1h);
  EXPECT_FALSE(BypassesBehind(16));
  EXPECT_EQ(source_call_count, 0);
}

TEST_F(IoAdaptor, SendsHitsToTheSourceWhileAQueueMakesTheDiskSlowerAndRecovers) {
  OpenAndFill();
  disk_time = 20ms;
  ReadAlone(100);
  EXPECT_EQ(source_call_count, 0) << "with no queue the disk is read";
  EXPECT_TRUE(BypassesBehind(3));
  EXPECT_TRUE(BypassesBehind(3));
  const ReadCounters counters = file->counters();
  EXPECT_EQ(counters.cache_read_bytes + counters.source_read_bytes, counters.read_bytes);
  EXPECT_EQ(counters.skipped_fill_count, 0);
  EXPECT_EQ(CachedBytes(remote), remote.id.size_bytes);

  disk_time = 100us;
  ReadAlone(200);
  EXPECT_FALSE(BypassesBehind(4));
}

TEST_F(IoAdaptor, OnlyProbesASourceThatIsSlowerStill) {
  source_time = 100ms;
  OpenAndFill();
  disk_time = 5ms;
  ReadAlone(100);
  EXPECT_FALSE(BypassesBehind(4));
  EXPECT_EQ(source_call_count, 0);
  ReadAlone(400);
  EXPECT_FALSE(BypassesBehind(4));
  EXPECT_EQ(source_call_count, 1) << "its last measurement is old";
  EXPECT_EQ(awaited_call_count, 0);
}

TEST_F(IoAdaptor, GoesRoundADiskThatHasStalled) {
  OpenAndFill();
  ReadAlone(100);
  EXPECT_TRUE(BypassesBehind(2, 3s));
}

TEST_F(IoAdaptor, ReadersThatWaitForAProcessorDoNotMakeTheDiskSlow) {
  OpenAndFill();
  for (int i = 0; i < 50; ++i) {
    disk_time = i % 4 == 0 ? 200ms : 100us;
    ReadAlone(1);
  }
  EXPECT_FALSE(BypassesBehind(16, 500ms));
  EXPECT_EQ(source_call_count, 0);
}

TEST_F(IoAdaptor, ASourceThatBeginsToHangDelaysOneHitByFourOfItsUsualTimes) {
  OpenAndFill();
  disk_time = 60ms;
  ReadAlone(50);
  source_hangs = true;
  EXPECT_FALSE(BypassesBehind(3));
  EXPECT_EQ(awaited_call_count, 1);
  EXPECT_LE(time_limit, 80ms);

  clock->Advance(1h);
  ReadAlone(1);
  EXPECT_FALSE(BypassesBehind(1));
  EXPECT_EQ(source_call_count, 2) << "it is probed again";
  EXPECT_EQ(awaited_call_count, 1) << "but no hit waits for that";
}

TEST_F(IoAdaptor, NoHitWaitsForASourceThatHasNotBeenMeasured) {
  OpenAndFill();
  file.reset();
  OpenAndFill();
  disk_time = 50ms;
  ReadAlone(50);
  EXPECT_FALSE(BypassesBehind(3));
  EXPECT_EQ(source_call_count, 1);
  EXPECT_EQ(awaited_call_count, 0);
  EXPECT_TRUE(BypassesBehind(3)) << "the probe has found it faster";
}

TEST_F(IoAdaptor, NoHitGoesToASourceThatCannotBeStopped) {
  struct Unstoppable : Source {
    Status ReadAt(uint64_t, std::span<std::byte>, const CallContext&) override {
      ADD_FAILURE() << "it was called";
      return {StatusCode::kIoError, ""};
    }
    bool WatchesContext() const override { return false; }
  };
  OpenAndFill();
  disk_time = 50ms;
  ReadAlone(50);
  file.emplace(cache->OpenFile(remote.id, std::make_shared<Unstoppable>()));
  EXPECT_FALSE(BypassesBehind(3));
}

TEST_F(IoAdaptor, ReadsThatWerePreemptedSayNothingOfTheDisk) {
  OpenAndFill();
  disk_time = 50ms;
  for (const bool is_preempted : {true, false}) {
    reads_are_preempted = is_preempted;
    ReadAlone(50);
    EXPECT_EQ(BypassesBehind(3), !is_preempted);
  }
}

TEST_F(IoAdaptor, AHitDoesNotFailWithTheSource) {
  OpenAndFill();
  disk_time = 50ms;
  ReadAlone(50);
  source_status = {StatusCode::kIoError, "down"};
  EXPECT_FALSE(BypassesBehind(1));
  EXPECT_FALSE(BypassesBehind(1));
  EXPECT_EQ(source_call_count, 1) << "it is backed off after its failure";
  source_status = {};
  clock->Advance(10s);
  EXPECT_FALSE(BypassesBehind(3)) << "it is probed first";
  EXPECT_TRUE(BypassesBehind(3));
}

TEST_F(IoAdaptor, AHitDoesNotFailWithASourceThatThrows) {
  OpenAndFill();
  disk_time = 50ms;
  ReadAlone(50);
  source_throws = true;
  EXPECT_FALSE(BypassesBehind(1));
  EXPECT_EQ(source_call_count, 1);
}

TEST_F(IoAdaptor, CanBeSwitchedOff) {
  OpenAndFill();
  disk_time = 50ms;
  ReadAlone(50);
  Options changed = cache->options();
  changed.scan.io_adaptor = false;
  ASSERT_OK(cache->SetOptions(changed));
  EXPECT_FALSE(BypassesBehind(2));
}

}  // namespace
}  // namespace datacache::test
