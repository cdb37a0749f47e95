// The optional libraries.
#include <fstream>

#include <datacache/admin.h>
#include <datacache/duckdb.h>
#include <datacache/grpc.h>
#include <datacache/http.h>

#include "host.h"

namespace datacache::v1 {
namespace {

TEST(ApiV1, AdaptersKeepTheirFields) {
  const HttpOptions http;
  ExpectFields(http, http.headers, http.connect_timeout, http.idle_timeout, http.max_retries,
               http.first_backoff, http.max_backoff, http.max_parallel_requests, http.ca_file,
               http.proxy, http.open_with_get);
  const DuckDbOptions duck;
  ExpectFields(duck, duck.read_options, duck.serve_http, duck.http, duck.name_prefix);
  const AdminOptions admin;
  ExpectFields(admin, admin.address, admin.port, admin.token, admin.origin);
  const AdminRequest request;
  ExpectFields(request, request.method, request.target, request.headers, request.body,
               request.caller);
  const AdminResponse response;
  ExpectFields(response, response.status, response.headers, response.body);
  ExpectNumberedFromZero({AdminCaller::kUnknown, AdminCaller::kLoopback, AdminCaller::kAuthorized});
  const MutualTls tls;
  ExpectFields(tls, tls.authority_file, tls.certificate_file, tls.key_file);
  const GrpcCredentials credentials;
  ExpectFields(credentials, credentials.token, credentials.tls);
  const GrpcServerOptions server;
  ExpectFields(server, server.address, server.port, server.credentials,
               server.allow_unauthenticated_peers);
}

TEST(ApiV1, AdminRoutes) {
  const auto cache = Take(DataCache::Open({}));
  const AdminHandler handler = Take(AdminHandler::Create(*cache));
  const auto status_of = [&](const char* method, const char* target) {
    return handler.Handle({method, target, HttpHeaders(), "", AdminCaller::kAuthorized}).status;
  };
  for (const char* const target :
       {"/", "/metrics", "/vars", "/api/status", "/api/settings", "/api/ttl", "/api/jobs",
        "/api/members", "/api/hotspots?level=file&period=week&limit=5", "/api/hot_list?period=week",
        "/api/file_cache?op=clear&sync=true", "/api/file_cache?op=reset&capacity=8M"})
    EXPECT_EQ(status_of("GET", target), 200) << target;
  EXPECT_EQ(status_of("POST", "/api/settings?datacache_mem_size=1M"), 200);
  EXPECT_EQ(status_of("POST", "/api/ttl?table=t&file_cache_ttl_seconds=60"), 200);
  EXPECT_EQ(cache->block_cache().table_ttls().at("t"), 60s);
}

TEST(ApiV1, Http) {
  const auto cache = Take(DataCache::Open({}));
  const auto server = Take(AdminServer::Start(*cache, {.port = 0}));
  const std::string url = "http://127.0.0.1:" + std::to_string(server->port()) + "/nothing";
  const HttpClient client = Take(HttpClient::Create({.max_retries = 0, .proxy = ""}));
  EXPECT_EQ(client.Open(url, CallContext{}).status().code(), StatusCode::kNotFound);
  EXPECT_EQ(client.AsWarmUpOrigin()->Open({url}, {}).status().code(), StatusCode::kNotFound);

  // Blocks are stored under these names.
  EXPECT_EQ(client.NameOf(url), url);
  EXPECT_EQ(CacheNameOf("https://user:secret@host/a?versionId=7&X-Amz-Signature=1"),
            "https://host/a?3cf955509bb239076699e1eeaca082956e61448e54fa20a85706dfcf5de3cc14");
}

TEST(ApiV1, Grpc) {
  const GrpcCredentials credentials{.token = "sixteen-or-more-characters"};
  const auto owner = Take(DataCache::Open({}));
  const auto server =
      Take(GrpcServer::Start(owner->cluster().service(), {.credentials = credentials}));
  const auto node =
      Take(DataCache::Open({.cluster = {.node_id = "node",
                                        .connect = Take(NewGrpcConnector(credentials)),
                                        .peer_timeout = 60s}}));
  Check(node->cluster().SetMembers({{"owner", "127.0.0.1:" + std::to_string(server->port())}}));
  const FileId id{"a", 5000, 1};
  ReadWhole(*owner, id);
  EXPECT_EQ(ReadWhole(*node, id), 0U);
}

TEST(ApiV1, DuckDb) {
  const Scratch scratch;
  const auto cache = Take(DataCache::Open({}));
  EXPECT_TRUE(Take(NewHttpFileSystem(*cache))->CanHandleFile("https://host/a"));
  duckdb::DuckDB database(nullptr);
  Check(AttachToDuckDb(*cache, *database.instance, {.serve_http = false}));
  duckdb::Connection connection(database);
  EXPECT_EQ(QueryCounters(connection).read_bytes, 0U);

  std::ofstream(scratch.path / "a") << "hello";
  const auto files = Take(NewCachingFileSystem(*cache, duckdb::FileSystem::CreateLocal()));
  std::string text(5, ' ');
  files->OpenFile(scratch.path / "a", duckdb::FileFlags::FILE_FLAGS_READ)->Read(text.data(), 5, 0);
  EXPECT_EQ(text, "hello");
  EXPECT_EQ(cache->metrics().scan.reads.read_bytes, 5U);
}

}  // namespace
}  // namespace datacache::v1
