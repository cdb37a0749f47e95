// Two caches in one process, joined by real gRPC on loopback.
#include <algorithm>

#include "adapters/support/program.h"
#include "datacache/grpc.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class Grpc : public CacheFixture {
 protected:
  Grpc() {
    Open();
    file.id.etag = "not UTF-8: \xFF";
    Read(file, {.table = "t\xFE", .partition = "p"});
  }

  void Serve(const GrpcCredentials& credentials = {}) {
    server.reset();
    server = ValueOf(GrpcServer::Start(cache->cluster().service(), {.credentials = credentials}));
  }

  Node ServingNode() const {
    return {"server", std::string("127.0.0.1:").append(std::to_string(server->port()))};
  }

  std::shared_ptr<Peer> Connect(const GrpcCredentials& credentials = {}) const {
    return ValueOf(ValueOf(NewGrpcConnector(credentials))(ServingNode()));
  }

  // How many of the five calls are answered.
  int AnswerCount(const GrpcCredentials& credentials) const {
    const std::shared_ptr<Peer> peer = Connect(credentials);
    Bytes out(100);
    PeerRead read{0, out};
    const bool answers[] = {
        peer->Read(file.id, UINT32_MAX, {&read, 1}, {}).ok() || out != Bytes(100),
        peer->ListFiles({}, {}).ok(), peer->Hotspots({}, {}).ok(),
        peer->FindResults({"12345678\x01"}, {}).ok(), peer->StoreResults("", {}, {}).ok()};
    return static_cast<int>(std::ranges::count(answers, true));
  }

  static MutualTls TlsOf(const TempDir& own, const TempDir& authority) {
    return {authority.path() / "cert.pem", own.path() / "cert.pem", own.path() / "key.pem"};
  }

  RemoteFile file{1, MiB(9) + 7};
  std::unique_ptr<GrpcServer> server;
};

TEST_F(Grpc, BlocksListingsHotspotsAndResultsAllCross) {
  Serve();
  const auto client = ValueOf(DataCache::Open(
      {.cluster = {
           .node_id = "client", .connect = ValueOf(NewGrpcConnector()), .peer_timeout = 60s}}));
  ASSERT_OK(client->cluster().SetMembers({ServingNode()}));
  const auto source = std::make_shared<PatternSource>(1);
  CachedFile opened = client->OpenFile(file.id, source);
  EXPECT_TRUE(ReadsPattern(opened, 1, MiB(4), MiB(5) + 7));
  EXPECT_EQ(source->bytes(), 0);
  const WarmUpStatus job = ValueOf(
      client->AwaitWarmUp(ValueOf(client->StartWarmUp({.table = "t\xFE", .from_node = "server"}))));
  EXPECT_EQ(job.stored_bytes, MiB(4));
  const Hotspot hot =
      ValueOf(client->cluster().HotspotsOf("", {HotspotLevel::kFile})).hotspots.at(0);
  EXPECT_EQ(hot.file.etag + hot.partition, file.id.etag + "p");

  ResultCache& results = client->result_cache();
  const Dependency read[] = {{"t", "p", uint64_t{0}}, {"t", "q", std::string("\xFF")}};
  const std::string large(MiB(20), 'x');
  ASSERT_OK(results.Insert({"whole"}, read, {large, 3},
                           {.partition_sets = {{"t", {{"r", uint64_t{1}}}}}}));
  EXPECT_EQ(results.Lookup({"whole"}, read).result->bytes, large);
  EXPECT_EQ(results.Lookup({"whole"}, std::span(read).first(1)).reason, MissReason::kChanged);
  PartitionPlan plan = results.PlanPartitions({"pieces"}, read);
  ASSERT_OK(plan.Put(1, {}));
  ASSERT_OK(plan.Commit());
  EXPECT_EQ(results.PlanPartitions({"pieces"}, read).missing(),
            (std::vector<PartitionPlan::Range>{{0, 1}}));
  EXPECT_EQ(cache->result_cache().stats().cached_query_count, 2);
  ASSERT_OK(cache->Set("cache_result_max_row_count", "1"));
  EXPECT_TRUE(HasCode(results.Insert({"whole"}, read, {"", 2}), StatusCode::kTooLarge));
}

TEST_F(Grpc, AClientWithNoValidCredentialGetsNothing) {
  const TempDir ours;
  const TempDir theirs;
  MakeCertificate(ours.path());
  MakeCertificate(theirs.path());
  const std::string token = "0123456789abcdef";
  Serve({token});
  EXPECT_EQ(AnswerCount({token}), 5);
  EXPECT_EQ(AnswerCount({}), 0);
  EXPECT_EQ(AnswerCount({token + "0"}), 0);
  EXPECT_TRUE(HasCode(Connect()->ListFiles({}, {}), StatusCode::kPermissionDenied, "token"));

  Serve({.tls = TlsOf(ours, ours)});
  EXPECT_EQ(AnswerCount({.tls = TlsOf(ours, ours)}), 5);
  EXPECT_EQ(AnswerCount({token}), 0);
  EXPECT_EQ(AnswerCount({.tls = TlsOf(theirs, ours)}), 0);
  EXPECT_EQ(AnswerCount({.tls = TlsOf(ours, theirs)}), 0)
      << "nor does a client trust a strange server";
  Serve({token, TlsOf(ours, ours)});
  EXPECT_EQ(AnswerCount({.tls = TlsOf(ours, ours)}), 0);
}

TEST_F(Grpc, AServerRefusesToStartUnsafelyOrOnAPortInUse) {
  Peer& service = cache->cluster().service();
  EXPECT_TRUE(HasCode(GrpcServer::Start(service, {.address = "0.0.0.0"}),
                      StatusCode::kInvalidArgument, "needs mutual TLS or a token"));
  EXPECT_TRUE(HasCode(GrpcServer::Start(service, {.credentials = {"short"}}),
                      StatusCode::kInvalidArgument, "at least 16"));
  EXPECT_TRUE(HasCode(NewGrpcConnector({.tls = MutualTls{"/dev/null"}}),
                      StatusCode::kInvalidArgument, "not a PEM file"));
  Serve();
  EXPECT_TRUE(HasCode(GrpcServer::Start(service, {.port = server->port()}), StatusCode::kIoError,
                      "in use"));
}

TEST_F(Grpc, ANameIsNeverAPathAndAReadIsBounded) {
  Serve();
  const std::filesystem::path path = FileEndingIn(directory.path(), ".data");
  Bytes out(MiB(17));
  PeerRead read{0, std::span(out).first(10)};
  ASSERT_OK(
      Connect()->Read({path, std::filesystem::file_size(path), 1}, UINT32_MAX, {&read, 1}, {}));
  EXPECT_FALSE(read.hit);
  read.out = out;
  EXPECT_TRUE(HasCode(Connect()->Read({"f", MiB(99), 1}, UINT32_MAX, {&read, 1}, {}),
                      StatusCode::kInvalidArgument, "16 MiB"));
}

TEST_F(Grpc, ACallEndsAtItsDeadlineOrWhenItIsCancelled) {
  struct Stuck final : Peer {
    Status Read(const FileId&, uint32_t, std::span<PeerRead>, const CallContext&) override {
      is_called.Set();
      may_return.Wait();
      return {};
    }
    Event is_called;
    Event may_return;
  } stuck;
  server = ValueOf(GrpcServer::Start(stuck));
  std::stop_source stop;
  const std::jthread canceller([&] { stuck.is_called.Wait(), stop.request_stop(); });
  EXPECT_TRUE(HasCode(Connect()->Read(file.id, 0, {}, {stop.get_token()}), StatusCode::kCancelled));
  EXPECT_TRUE(HasCode(
      Connect()->Read(file.id, 0, {}, {.deadline = std::chrono::steady_clock::now() + 50ms}),
      StatusCode::kDeadlineExceeded));
  EXPECT_TRUE(HasCode(Connect()->ListFiles({}, {}), StatusCode::kUnsupported));
  stuck.may_return.Set();
  server.reset();
}

}  // namespace
}  // namespace datacache::test
