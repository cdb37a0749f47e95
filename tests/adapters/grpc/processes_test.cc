// Peers that are `datacache serve` processes, and that die, hang and come back during a scan.
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <fstream>
#include <random>

#include "adapters/support/program.h"
#include "adapters/support/sockets.h"
#include "datacache/grpc.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

constexpr const char* kPeerToken = "the-token-of-the-cluster";

class ServedNode {
 public:
  ServedNode(std::string id, const std::vector<RemoteFile>& files) : id_(std::move(id)) {
    std::ofstream(home_.path() / "be.conf")
        << "datacache_disk_path = " << (home_.path() / "disk").string()
        << "\ndatacache_disk_size = 64M\n";
    std::ofstream(home_.path() / "token") << kPeerToken << "\n";
    const auto cache = ValueOf(DataCache::Open(ValueOf(LoadOptions(home_.path() / "be.conf"))));
    for (const RemoteFile& file : files) {
      FileWriter writer = cache->BeginFile();
      writer.Append(Pattern(file.seed, 0, file.id.size_bytes));
      EXPECT_OK(writer.Commit(file.id));
    }
  }
  ~ServedNode() { End(SIGKILL); }

  void Start() {
    std::array<int, 2> ends{};
    ASSERT_EQ(pipe2(ends.data(), O_CLOEXEC), 0);
    pid_ = StartProgram(home_.path(),
                        {DATACACHE_CLI, "serve", "-c", "be.conf", "--id", id_, "--port",
                         port_.text(), "--token-file", "token"},
                        ends[1]);
    close(ends[1]);
    std::string line;
    for (char c = 0; read(ends[0], &c, 1) == 1 && c != '\n';) line += c;
    close(ends[0]);
    ASSERT_EQ(line, "serving peers on 127.0.0.1 port " + port_.text());
  }

  void Signal(int signal) const { kill(pid_, signal); }

  // Returns how it ended, as waitpid does.
  int End(int signal) {
    int status = -1;
    if (pid_ == 0) return status;
    Signal(signal);
    waitpid(std::exchange(pid_, 0), &status, 0);
    return status;
  }

  Node node() const { return {id_, "127.0.0.1:" + port_.text()}; }

 private:
  const std::string id_;
  TempDir home_;
  const ReservedPort port_;
  pid_t pid_ = 0;
};

using PeerProcesses = CacheFixture;

TEST_F(PeerProcesses, KillingPausingAndRestartingThemNeverFailsAReadOrChangesAByte) {
  std::vector<RemoteFile> files;
  for (uint64_t i = 0; i < 16; ++i) files.emplace_back(i, MiB(1) + i);
  ServedNode a("a", files);
  ServedNode b("b", files);
  a.Start();
  b.Start();
  options.block_cache.disks[0].capacity_bytes = MiB(1);  // so that it keeps missing
  options.scan.fill = Fill::kAsync;
  options.cluster = {.node_id = "reader",
                     .connect = ValueOf(NewGrpcConnector({kPeerToken})),
                     .peer_timeout = 500ms};
  Open();
  ASSERT_OK(cache->cluster().SetMembers({a.node(), b.node()}));

  const auto scan = [&](const std::stop_token& stop, uint64_t seed) {
    for (std::mt19937_64 random(seed); !stop.stop_requested() && !HasFailure();
         std::this_thread::sleep_for(1ms)) {
      ReadRange(files[random() % files.size()], random() % KiB(700), 1 + random() % KiB(300),
                {.fill = random() % 4 == 0 ? Fill::kNone : Fill::kAsync});
    }
  };
  const std::jthread scanners[] = {std::jthread(scan, 1), std::jthread(scan, 2),
                                   std::jthread(scan, 3)};
  // Until both have been in that state for some further reads.
  const auto await_peers = [this](bool are_left_alone) {
    uint64_t since_bytes = 0;
    return Eventually([&] {
      const Metrics now = cache->metrics();
      if (std::ranges::count(now.cluster.peers, are_left_alone, &PeerStats::is_left_alone) < 2)
        since_bytes = now.scan.reads.read_bytes;
      return now.scan.reads.read_bytes > since_bytes + MiB(4);
    });
  };
  ASSERT_TRUE(await_peers(false));
  EXPECT_GT(cache->metrics().scan.reads.peer_read_bytes, MiB(1));
  a.End(SIGKILL);
  b.Signal(SIGSTOP);
  ASSERT_TRUE(await_peers(true));
  const uint64_t peer_bytes = cache->metrics().scan.reads.peer_read_bytes;
  a.Start();
  b.Signal(SIGCONT);
  ASSERT_TRUE(await_peers(false));
  EXPECT_GT(cache->metrics().scan.reads.peer_read_bytes, peer_bytes + MiB(1));
  EXPECT_EQ(a.End(SIGTERM), 0);
}

}  // namespace
}  // namespace datacache::test
