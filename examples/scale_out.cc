// Three warm nodes become four. Each is a process of its own, and DuckDB on the new one scans the
// files that have moved to it: once with cache sharing, and once without.
// usage: example_scale_out WORK_DIRECTORY [--small]
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <deque>
#include <iostream>

#include <datacache/grpc.h>

#include "support/origin.h"
#include "support/sales_data.h"
#include "support/sql.h"

namespace example {
namespace {

namespace fs = std::filesystem;
using datacache::Node;

constexpr uint64_t kFileCount = 128;

std::unique_ptr<datacache::DataCache> OpenNode(const fs::path& work, const std::string& id,
                                               bool shares) {
  datacache::Options options;
  options.block_cache = {.disks = {{work / id, uint64_t{1} << 30}}, .persistent = false};
  options.cluster = {.node_id = id,
                     .connect = ValueOf(datacache::NewGrpcConnector()),
                     .share_blocks = shares,
                     .peer_timeout = std::chrono::seconds(10)};
  return ValueOf(datacache::DataCache::Open(options));
}

// The process of an old node: it loads its files, prints its port, and serves until its input ends.
void RunOldNode(const fs::path& work, const std::string& id, std::span<const std::string> urls) {
  const auto cache = OpenNode(work, id, true);
  datacache::WarmUpRequest request{.origin =
                                       ValueOf(datacache::HttpClient::Create()).AsWarmUpOrigin()};
  for (const std::string& url : urls) request.files.push_back({{.name = url}});
  Check(ValueOf(cache->AwaitWarmUp(ValueOf(cache->StartWarmUp(request)))).error);
  const auto server = ValueOf(datacache::GrpcServer::Start(cache->cluster().service()));
  std::cout << server->port() << std::flush;
  std::cin.ignore(std::numeric_limits<std::streamsize>::max());
}

class NodeProcess {
 public:
  NodeProcess(const fs::path& work, const std::string& id, const std::vector<std::string>& urls) {
    std::vector<std::string> words = {"/proc/self/exe", work.string(), "--node", id};
    words.insert(words.end(), urls.begin(), urls.end());
    std::vector<char*> arguments(words.size() + 1);
    for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
    if (pipe2(input_.data(), O_CLOEXEC) != 0 || pipe2(output_.data(), O_CLOEXEC) != 0)
      throw std::runtime_error("cannot make a pipe");
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input_[0], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output_[1], STDOUT_FILENO);
    const int error =
        posix_spawn(&pid_, arguments[0], &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(input_[0]);
    close(output_[1]);
    if (error != 0) throw std::runtime_error("cannot start a node");
  }

  ~NodeProcess() {
    close(input_[1]);
    waitpid(pid_, nullptr, 0);
    close(output_[0]);
  }

  std::string AwaitAddress() const {
    std::array<char, 8> port{};
    if (read(output_[0], port.data(), port.size() - 1) <= 0)
      throw std::runtime_error("a node failed");
    return std::string("127.0.0.1:") + port.data();
  }

 private:
  std::array<int, 2> input_{};
  std::array<int, 2> output_{};
  pid_t pid_ = 0;
};

// This is the job of an engine's scheduler.
std::vector<std::string> FilesOf(const std::string& id, const std::vector<Node>& members,
                                 std::vector<std::string> urls) {
  datacache::Placement placement;
  Check(placement.SetMembers(members));
  std::erase_if(urls, [&](const std::string& url) {
    return placement.OwnerOfFile(datacache::CacheNameOf(url)).value_or(Node()).id != id;
  });
  return urls;
}

struct Scan {
  double seconds;
  uint64_t peer_bytes;
  uint64_t origin_bytes;
  std::vector<std::string> rows;
};

Scan ScanOnNewNode(const fs::path& work, const std::vector<Node>& members,
                   const std::vector<std::string>& urls, const Origin& origin, bool shares) {
  const auto cache = OpenNode(work, members.back().id, shares);
  Check(cache->cluster().SetMembers({members.begin(), members.end() - 1}));
  Check(cache->cluster().SetMembers(members));
  const auto database = OpenDatabase();
  Check(datacache::AttachToDuckDb(*cache, *database->instance));
  duckdb::Connection connection(*database);

  const uint64_t sent_before = origin.sent_bytes();
  const auto start = std::chrono::steady_clock::now();
  std::vector<std::string> rows;
  for (const std::string& sql : SalesQueries(urls))
    std::ranges::copy(Query(connection, sql), std::back_inserter(rows));
  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
  std::ranges::sort(rows);
  return {time.count(), cache->metrics().scan.reads.peer_read_bytes,
          origin.sent_bytes() - sent_before, rows};
}

int ScaleOut(const fs::path& work, uint64_t rows_per_file) {
  const Origin origin(work / "origin", std::chrono::milliseconds(20));
  std::vector<std::string> urls;
  for (const std::string& name : WriteSalesFiles(work / "origin", rows_per_file, kFileCount))
    urls.push_back(origin.UrlOf(name));

  std::cerr << "Starting and warming three nodes\n";
  std::vector<Node> members = {{"node-1"}, {"node-2"}, {"node-3"}};
  std::deque<NodeProcess> processes;
  for (const Node& node : members)
    processes.emplace_back(work, node.id, FilesOf(node.id, members, urls));
  for (size_t i = 0; i < members.size(); ++i) members[i].address = processes[i].AwaitAddress();

  members.push_back({"node-4"});
  const std::vector<std::string> moved = FilesOf("node-4", members, urls);
  std::printf("\n%zu of %zu files move to the fourth node. Its first three queries:\n\n",
              moved.size(), urls.size());
  const Scan shared = ScanOnNewNode(work, members, moved, origin, true);
  const Scan alone = ScanOnNewNode(work, members, moved, origin, false);
  std::printf("%-12s %9s %16s %17s\n", "", "time (s)", "from peers (MB)", "from origin (MB)");
  for (const auto& [label, scan] : {std::pair("sharing on", &shared), {"sharing off", &alone}}) {
    std::printf("%-12s %9.2f %16.1f %17.1f\n", label, scan->seconds,
                static_cast<double>(scan->peer_bytes) / 1e6,
                static_cast<double>(scan->origin_bytes) / 1e6);
  }
  const bool is_about_a_quarter = moved.size() * 10 > urls.size() && moved.size() * 2 < urls.size();
  const bool worked = is_about_a_quarter && shared.rows == alone.rows &&
                      shared.peer_bytes > 99 * shared.origin_bytes && alone.peer_bytes == 0 &&
                      alone.origin_bytes > 0;
  std::printf(worked ? "\nThe answers are equal.\n" : "\nThat is NOT as it should be.\n");
  return worked ? 0 : 1;
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) {
  try {
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.size() == 1 || (words.size() == 2 && words[1] == "--small"))
      return example::ScaleOut(words[0], words.size() == 1 ? 100'000 : 500);
    if (words.size() < 3 || words[1] != "--node")
      throw std::runtime_error("usage: example_scale_out WORK_DIRECTORY [--small]");
    example::RunOldNode(words[0], words[2], std::span(words).subspan(3));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
