// Warm reads by one thread, from each tier, beside the peers.
#include <algorithm>
#include <map>
#include <random>

#include "base/hash.h"
#include "base/text.h"
#include "stores/joined_file.h"
#include "stores/store.h"
#include "support/buffer.h"
#include "support/bytes.h"
#include "support/stopwatch.h"
#include "support/suite.h"
#include "support/traces.h"

namespace datacache::bench {
namespace {

using internal::Concat;
using internal::kKiB;
using internal::kMiB;

// What one call reads.
struct Call {
  size_t file;
  uint64_t length;
  std::vector<uint64_t> offsets;
};

struct Workload {
  FileSizes sizes;
  std::vector<Call> calls{};
  mutable uint64_t digest = 0;

  // A hash of the bytes that all the calls should return.
  uint64_t Digest() const {
    if (digest != 0) return digest;
    for (const Call& call : calls) {
      for (const uint64_t offset : call.offsets)
        digest = internal::Hash64(test::Pattern(call.file, offset, call.length), digest);
    }
    return digest;
  }
};

uint64_t RandomFileBytes() { return IsCheckRun() ? 8 * kMiB : 1024 * kMiB; }

Workload RandomReads(uint64_t length, size_t batch_size, size_t call_count) {
  Workload work{{RandomFileBytes()}};
  std::mt19937_64 random(1);
  work.calls.resize(IsCheckRun() ? 2 : call_count, {0, length, std::vector<uint64_t>(batch_size)});
  for (Call& call : work.calls) {
    for (uint64_t& offset : call.offsets) offset = random() % (work.sizes[0] / length) * length;
  }
  return work;
}

// The first of the trace's three streams, which are the same 22 queries in different orders.
Workload DuckDbStream() {
  std::vector<test::TracedRead> reads = test::DuckDbReads();
  reads.resize(reads.size() / 3);
  if (IsCheckRun())
    std::erase_if(reads, [](const auto& read) { return read.file_bytes > 8 * kMiB; });
  Workload work;
  std::map<std::string, size_t> numbers;
  for (const test::TracedRead& read : reads) {
    const auto [entry, is_new] = numbers.try_emplace(read.file, numbers.size());
    if (is_new) work.sizes.push_back(read.file_bytes);
    work.calls.push_back({entry->second, read.length, {read.offset}});
  }
  return work;
}

// Returns the time of the reads alone. Every byte is then hashed, so that the buffer is left in the
// processor's cache as an engine would leave it.
double Replay(Store& store, const Workload& work) {
  uint64_t digest = 0;
  static const Buffer kOut(kMaxBatchBytes);
  std::vector<ReadRequest> requests;
  double seconds = 0;
  for (const Call& call : work.calls) {
    requests.clear();
    for (const uint64_t offset : call.offsets)
      requests.push_back(
          {offset, kOut.bytes().subspan(requests.size() * call.length, call.length)});
    store.Prepare(call.file, requests);
    seconds += SecondsOf([&] { store.Read(call.file, requests); });
    store.Deliver(requests);
    for (const ReadRequest& request : requests) digest = internal::Hash64(request.out, digest);
  }
  Require(digest == work.Digest(), "a contender returned wrong bytes");
  return seconds;
}

using StoreMaker = std::function<std::unique_ptr<Store>(const FileSizes&, Tier)>;
using Contenders = std::vector<std::pair<std::string, StoreMaker>>;

void RegisterCase(const std::string& name, const std::shared_ptr<const Workload>& work, Tier tier,
                  const Contenders& contenders) {
  // The cases of a suite that have the same files share their stores.
  static std::map<std::tuple<std::string, FileSizes, Tier>, std::weak_ptr<std::unique_ptr<Store>>>
      places;
  for (const auto& contender : contenders) {
    auto& known =
        places[{Concat(name.substr(0, name.find('/')), contender.first), work->sizes, tier}];
    const auto place = known.expired() ? std::make_shared<std::unique_ptr<Store>>() : known.lock();
    known = place;
    const Body body = [=](benchmark::State& state) {
      std::unique_ptr<Store>& store = *place;
      if (!store) {
        store = contender.second(work->sizes, tier);
        if (UsesMemoryTier(tier)) Replay(*store, *work);
      }
      for ([[maybe_unused]] const auto iteration : state)
        state.SetIterationTime(Replay(*store, *work));
      if (store->PollsWhileIdle()) store.reset();
      uint64_t bytes = 0;
      for (const Call& call : work->calls) bytes += call.length * call.offsets.size();
      state.SetBytesProcessed(static_cast<int64_t>(bytes));
    };
    Register(Concat(name, "/", contender.first), body)->Iterations(1)->UseManualTime();
  }
}

// fio keeps its queue full where the others wait for each batch, and does not look at the bytes.
void RegisterFio(const std::string& name, uint64_t length, size_t depth) {
  const Body body = [=, joined =
                            std::shared_ptr<const JoinedFile>()](benchmark::State& state) mutable {
    if (!joined) joined = JoinedFile::Shared({RandomFileBytes()}, Tier::kDevice);
    const std::string report =
        OutputOf({"fio", "--name=reads", "--readonly", "--filename=" + joined->path().native(),
                  Concat("--size=", RandomFileBytes()), "--iomem=mmap", "--gtod_reduce=1",
                  "--ioengine=io_uring", "--direct=1", "--rw=randread", Concat("--bs=", length),
                  Concat("--iodepth=", depth), "--iodepth_batch_submit=0",
                  "--iodepth_batch_complete_max=64", "--time_based",
                  IsCheckRun() ? "--runtime=10ms" : "--runtime=300ms", "--output-format=json"});
    const size_t at = report.find("\"bw_bytes\" :");
    Require(at != std::string::npos && report.find("\"error\" : 0,") != std::string::npos,
            "fio failed");
    for ([[maybe_unused]] const auto iteration : state) state.SetIterationTime(1);
    state.SetBytesProcessed(std::stoll(report.substr(report.find(':', at) + 1)));
  };
  Register(name + "/fio", body)->Iterations(1)->UseManualTime();
}

void AddRing(Contenders& contenders, unsigned depth, uint64_t piece_bytes) {
  contenders.emplace_back(Concat("io_uring:", depth, " of ", piece_bytes / kKiB, " KiB"),
                          [=](const FileSizes& sizes, Tier tier) {
                            return NewRingStore(sizes, tier, depth, piece_bytes);
                          });
}

void AddFoyer(Contenders& contenders, std::initializer_list<uint64_t> block_sizes,
              bool uses_io_uring) {
  if (!HasFoyer()) return;
  for (const uint64_t block_bytes : block_sizes) {
    contenders.emplace_back(
        Concat("foyer:", block_bytes / kKiB, " KiB, ", uses_io_uring ? "io_uring" : "psync"),
        [=](const FileSizes& sizes, Tier tier) {
          return NewFoyerStore(sizes, tier, block_bytes, uses_io_uring);
        });
  }
}

void RegisterRandomReads() {
  for (const auto& [label, length, batch_size, call_count] :
       {std::tuple<const char*, uint64_t, size_t, size_t>{"1 MiB", kMiB, 1, 256},
        {"32 × 1 MiB", kMiB, 32, 16},
        {"32 × 16 KiB", 16 * kKiB, 32, 256}}) {
    Contenders contenders = {{"datacache", NewDataCacheStore}};
    if (batch_size == 1) {
      for (const uint64_t piece_bytes : {128 * kKiB, 256 * kKiB, 512 * kKiB, kMiB})
        AddRing(contenders, 8, piece_bytes);
    } else {
      for (const unsigned depth : {4U, 8U, 16U, 32U}) AddRing(contenders, depth, kMiB);
    }
    contenders.emplace_back("pread", NewPreadStore);
    const std::string name = Concat("device_hits/", label);
    RegisterCase(name, std::make_shared<Workload>(RandomReads(length, batch_size, call_count)),
                 Tier::kDevice, contenders);
    RegisterFio(name, length, batch_size);
  }
}

void RegisterTrace() {
  const auto work = std::make_shared<const Workload>(DuckDbStream());
  Contenders contenders = {{"datacache", NewDataCacheStore}, {"pread", NewPreadStore}};
  RegisterCase("duckdb_reads/in-memory disk", work, Tier::kMemoryDisk, contenders);

  AddFoyer(contenders, {16 * kKiB, 256 * kKiB, kMiB}, /*uses_io_uring=*/false);
  RegisterCase("duckdb_reads/memory tier", work, Tier::kMemoryTier, contenders);
  RegisterCase("duckdb_reads/memory tier, pinned", work, Tier::kPinned, contenders);

  contenders.resize(2);
  for (const bool uses_io_uring : {false, true})
    AddFoyer(contenders, {64 * kKiB, 256 * kKiB}, uses_io_uring);
  for (const uint64_t piece_bytes : {256 * kKiB, 4 * kMiB}) AddRing(contenders, 32, piece_bytes);
  contenders.emplace_back("file per block", NewBlockFileStore);
  for (const uint64_t block_bytes : {16 * kKiB, 64 * kKiB}) {
    for (const bool verifies : {true, false}) {
      contenders.emplace_back(
          Concat(verifies ? "BlobDB:" : "BlobDB unchecked:", block_bytes / kKiB, " KiB"),
          [=](const FileSizes& sizes, Tier tier) {
            return NewBlobStore(sizes, tier, block_bytes, verifies);
          });
    }
  }
  for (const uint64_t slice_bytes : {256 * kKiB, kMiB}) {
    contenders.emplace_back(
        Concat("nginx:", slice_bytes / kKiB, " KiB"),
        [=](const FileSizes& sizes, Tier tier) { return NewNginxStore(sizes, tier, slice_bytes); });
  }
  RegisterCase("duckdb_reads/OS cache", work, Tier::kOsCache, contenders);
  RegisterCase("duckdb_reads/device", work, Tier::kDevice, contenders);
}

// The guest is "datacache", and is compared with an owner that is alone and with an unshared cache.
void RegisterGuest() {
  const auto work = std::make_shared<const Workload>(DuckDbStream());
  for (const bool reopens : {false, true}) {
    const auto maker = [reopens](Member member) {
      return [=](const FileSizes& sizes, Tier tier) {
        return NewSharedStore(sizes, tier, member, reopens);
      };
    };
    Contenders contenders = {{"datacache", maker(Member::kGuest)},
                             {"owner", maker(Member::kOwner)}};
    if (!reopens) contenders.emplace_back("without the option", NewDataCacheStore);
    RegisterCase(reopens ? "guest_reopens/OS cache" : "guest_reads/OS cache", work, Tier::kOsCache,
                 contenders);
    if (!reopens) RegisterCase("guest_reads/device", work, Tier::kDevice, contenders);
  }
}

const Suite kGuest(RegisterGuest);
const Suite kRandomReads(RegisterRandomReads);
const Suite kTrace(RegisterTrace);

}  // namespace
}  // namespace datacache::bench
