// The handler as a host mounts it, and the server's start. tests/programs has curl and a browser.
#include "datacache/admin.h"

#include <nlohmann/json.hpp>

#include <csignal>

#include "support/cache_fixture.h"

namespace datacache::test {
namespace {

// Its tables are empty, and it opens any name as a file of one block.
class AnyFileOrigin final : public WarmUpOrigin {
 public:
  Result<std::vector<FileSelection>> List(std::string_view /*table*/,
                                          std::string_view /*partition*/,
                                          const CallContext& /*context*/) override {
    return std::vector<FileSelection>();
  }
  Result<OpenedFile> Open(const FileId& listed, const CallContext& /*context*/) override {
    return OpenedFile{{listed.name, kBlock, 1}, std::make_shared<PatternSource>(1)};
  }
};

class Admin : public CacheFixture {
 protected:
  static constexpr const char* kToken = "0123456789abcdef";

  Admin() {
    options.block_cache.disks = {{directory.path() / "a", MiB(8)},
                                 {directory.path() / "b", MiB(8)}};
    Open();
    Read(file, {.table = "a b&c", .partition = "p"});
  }

  AdminResponse Send(const AdminRequest& request, const AdminOptions& admin = {}) {
    return ValueOf(AdminHandler::Create(*cache, admin)).Handle(request);
  }

  AdminResponse Curl(const std::string& method, const std::string& target,
                     const std::string& body = {}) {
    return Send({method,
                 target,
                 {{"host", "127.0.0.1:80"}, {"User-Agent", "curl/8"}},
                 body,
                 AdminCaller::kLoopback});
  }

  // On routes that have an origin.
  nlohmann::json Ask(const std::string& method, const std::string& target,
                     const std::string& body = {}) {
    return nlohmann::json::parse(Send({method, target, {}, body, AdminCaller::kAuthorized},
                                      {.origin = std::make_shared<AnyFileOrigin>()})
                                     .body);
  }

  const RemoteFile file{1, MiB(1)};
};

TEST_F(Admin, ACallerNeedsLoopbackTheTokenOrTheHostsWord) {
  const HttpHeaders bearer = {{"authorization", std::string("Bearer ") + kToken}};
  EXPECT_EQ(Send({"GET", "/metrics"}).status, 403);
  EXPECT_EQ(Send({"GET", "/metrics", {}, "", AdminCaller::kAuthorized}, {.token = kToken}).status,
            200);
  EXPECT_EQ(Send({"GET", "/metrics", bearer}, {.token = kToken}).status, 200);
  EXPECT_EQ(Send({"GET", "/metrics", {}, "", AdminCaller::kLoopback}, {.token = kToken}).status,
            401);
  for (const std::string& wrong : {std::string("Bearer "), std::string("Bearer 0123456789abcdeF"),
                                   bearer[0].second + kToken}) {
    EXPECT_EQ(Send({"GET", "/vars", {{"Authorization", wrong}}}, {.token = kToken}).status, 401);
  }
  for (const auto& [host, status] : {std::pair("LocalHost:1", 200),
                                     {"[::1]:1", 200},
                                     {"rebound.example", 403},
                                     {"127.0.0.1.example", 403}}) {
    EXPECT_EQ(Send({"GET", "/api/status", {{"Host", host}}, "", AdminCaller::kLoopback}).status,
              status)
        << host;
  }
  EXPECT_TRUE(HasCode(AdminHandler::Create(*cache, {.token = "short"}),
                      StatusCode::kInvalidArgument, "at least 16"));
}

TEST_F(Admin, NoMarkOfABrowserGetsAChangeThrough) {
  for (const auto& mark : HttpHeaders{{"Origin", "null"},
                                      {"Referer", "http://a/"},
                                      {"sec-fetch-site", "none"},
                                      {"User-Agent", "Mozilla/5.0"}}) {
    for (const AdminCaller caller : {AdminCaller::kLoopback, AdminCaller::kAuthorized}) {
      EXPECT_EQ(Send({"GET",
                      "/api/file_cache?op=clear",
                      {mark, {"Authorization", "Bearer from-a-proxy"}},
                      "",
                      caller})
                    .status,
                403);
      EXPECT_EQ(Send({"POST", "/api/settings", {mark}, "datacache_disk_size=0", caller}).status,
                403);
    }
  }
  EXPECT_EQ(Curl("HEAD", "/api/file_cache?op=clear").status, 405);
  EXPECT_EQ(Curl("OPTIONS", "/api/file_cache?op=clear").status, 405);
  EXPECT_EQ(CachedBytes(file), MiB(1));
  EXPECT_EQ(Send({"GET",
                  "/api/file_cache?op=clear",
                  {{"User-Agent", "Mozilla/5.0"}, {"X-Datacache-Admin", "1"}},
                  "",
                  AdminCaller::kLoopback})
                .status,
            200);
  EXPECT_EQ(CachedBytes(file), 0);
}

TEST_F(Admin, ASlipInARequestChangesNothingAndIsNamed) {
  const std::tuple<const char*, int, const char*> cases[] = {
      {"/api/file_cache", 400, "op is missing"},
      {"/api/file_cache?op=release", 400, "one of clear, reset"},
      {"/api/file_cache?op=clear&tabel=t", 400, "tabel is not a parameter"},
      {"/api/file_cache?op=clear&table=", 400, "table is missing"},
      {"/api/file_cache?op=clear&partition=p", 400, "table is missing"},
      {"/api/file_cache?op=clear&op=reset", 400, "given twice"},
      {"/api/file_cache?op=reset&capacity=1,5G", 400, "a comma"},
      {"/api/file_cache?op=reset&capacity=0&path=/none", 404, "not one of the cache's disks"},
      {"/api/settings?datacache_block_size=1M", 409, "needs a restart"},
      {"/api/settings?datacache_disk_sise=0", 404, "did you mean"},
      {"/api/ttl?table=t&file_cache_ttl_seconds=-1", 400, "whole number"},
      {"/api/jobs?table=t", 501, "no origin"},
      {"/api/jobs/cancel?id=7", 404, "no warm-up job 7"},
      {"/nowhere", 404, "no such route"},
  };
  for (const auto& [target, status, words] : cases) {
    const AdminResponse response = Curl("POST", target);
    EXPECT_EQ(response.status, status) << target;
    EXPECT_TRUE(response.body.find(words) != std::string::npos) << response.body;
  }
  EXPECT_EQ(CachedBytes(file), MiB(1));
}

TEST_F(Admin, TtlsSizesAndPartsOfTheCacheCanBeChanged) {
  EXPECT_EQ(Curl("POST", "/api/ttl", "table=a+b%26c&file_cache_ttl_seconds=60").status, 200);
  EXPECT_EQ(Curl("GET", "/api/ttl").body, "{\"a b&c\":60}\n");
  EXPECT_EQ(disk().queues[static_cast<size_t>(BlockQueue::kTtl)].used_bytes, disk().used_bytes);
  EXPECT_EQ(
      Curl("GET", "/api/file_cache?op=reset&capacity=6M&path=" + (directory.path() / "b/").string())
          .status,
      200);
  EXPECT_EQ(disk(0).capacity_bytes - disk(1).capacity_bytes, MiB(2));

  const RemoteFile other(2, MiB(1));
  for (const std::string& part :
       {std::string("table=a+b%26c"), std::string("table=a+b%26c&partition=p"),
        "value=" + file.id.name}) {
    Read(file, {.table = "a b&c", .partition = "p"});
    Read(other);
    EXPECT_EQ(Curl("GET", "/api/file_cache?op=clear&" + part).status, 200);
    EXPECT_EQ(CachedBytes(other) - CachedBytes(file), MiB(1)) << part;
  }
}

TEST_F(Admin, AClearSaysWhatItMatched) {
  for (const std::string part : {"table=a+b", "table=a+b%26c&partition=q", "value=none"}) {
    const nlohmann::json answer = Ask("GET", "/api/file_cache?op=clear&" + part);
    EXPECT_EQ(answer["matched_bytes"], 0) << part;
    EXPECT_EQ(answer["msg"], "no cached block matched");
  }
  for (const std::string& part :
       {std::string("table=a+b%26c&partition=p"), "value=" + file.id.name, std::string()}) {
    Read(file, {.table = "a b&c", .partition = "p"});
    const nlohmann::json answer = Ask("GET", "/api/file_cache?op=clear&" + part);
    EXPECT_EQ(answer["status"], Status().ToString());
    EXPECT_EQ(answer["matched_bytes"], MiB(1)) << part;
    EXPECT_EQ(answer["table_bytes"].dump(), R"({"a b&c":1048576})");
  }
}

TEST_F(Admin, WhatIsHeldAndWhatIsHotAreShownByTable) {
  Read(RemoteFile(2, 5000), {.table = "t"});
  EXPECT_EQ(Ask("GET", "/api/tables").dump(), R"({"table_bytes":{"a b&c":1048576,"t":5000}})");
  const nlohmann::json hot = Ask("GET", "/api/hotspots?level=file&period=week&table=t");
  ASSERT_EQ(hot.size(), 1);
  EXPECT_EQ(hot[0]["read_bytes"], 5000);
}

TEST_F(Admin, AJobTakesUrlsATtlAndAParallelismAndIsFetchedById) {
  const nlohmann::json started =
      Ask("POST", "/api/jobs?ttl_seconds=60&parallel_file_count=1", "s3://l/a?v=1\ns3://l/b\n");
  EXPECT_EQ(started["job"]["origin"], "a list of 2 files") << started;
  ASSERT_OK(cache->AwaitWarmUp(1));
  const nlohmann::json job = Ask("GET", "/api/jobs?id=1");
  EXPECT_EQ(job["all_runs_stored_bytes"], 2 * kBlock);
  EXPECT_TRUE(job["ended_at"].is_number());
  EXPECT_EQ(job["note"], "");
  constexpr auto kTtl = static_cast<size_t>(BlockQueue::kTtl);
  EXPECT_EQ(disk(0).queues[kTtl].block_count + disk(1).queues[kTtl].block_count, 2);

  EXPECT_EQ(Ask("POST", "/api/jobs", "table=tpyo")["id"], 2);
  ASSERT_OK(cache->AwaitWarmUp(2));
  EXPECT_EQ(Ask("GET", "/api/jobs?id=2")["note"], "no file matched");
  EXPECT_EQ(Curl("GET", "/api/jobs?id=3").status, 404);
  EXPECT_EQ(Ask("POST", "/api/jobs?table=t&parallel_file_count=33")["msg"],
            "parallel_file_count is 33; it must be from 1 to 32");
}

TEST_F(Admin, AServerWantsATokenOffLoopbackOwnsItsPortAndLeavesSignalsAlone) {
  EXPECT_TRUE(HasCode(AdminServer::Start(*cache, {.address = "0.0.0.0"}),
                      StatusCode::kInvalidArgument, "needs a token"));
  const auto before = std::signal(SIGPIPE, SIG_DFL);
  const auto server = ValueOf(AdminServer::Start(*cache));
  EXPECT_EQ(std::signal(SIGPIPE, before), SIG_DFL);
  EXPECT_TRUE(HasCode(AdminServer::Start(*cache, {.port = server->port()}), StatusCode::kBusy,
                      "already in use"));
}

}  // namespace
}  // namespace datacache::test
