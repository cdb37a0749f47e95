// What release 1.1 added to the optional libraries.
#include <fstream>

#include <datacache/duckdb.h>
#include <datacache/freshness.h>
#include <datacache/http.h>

#include <duckdb/main/client_context_file_opener.hpp>

#include "../v1/host.h"

namespace datacache::v1 {
namespace {

TEST(ApiV11, AdaptersKeepTheirFields) {
  const HttpOptions http;
  ExpectFields(http, http.headers, http.connect_timeout, http.idle_timeout, http.max_retries,
               http.first_backoff, http.max_backoff, http.max_parallel_requests, http.ca_file,
               http.proxy, http.open_with_get, http.credentials, http.freshness, http.ignore_etags,
               http.decode_content, http.max_download_bytes, http.download_directory);
  const HttpCredentials credentials;
  ExpectFields(credentials, credentials.url_prefix, credentials.get_headers);
  const DuckDbOptions duck;
  ExpectFields(duck, duck.read_options, duck.serve_http, duck.http, duck.name_prefix,
               duck.freshness);
  const FreshnessRule rule;
  ExpectFields(rule, rule.pattern, rule.freshness, rule.max_age, rule.listing_max_age,
               rule.serve_if_unreachable);
  ExpectNumberedFromZero(
      {Freshness::kCheck, Freshness::kMaxAge, Freshness::kImmutable, Freshness::kCacheControl});
}

// The record is as release 1.1 stored it. No request is sent for it.
TEST(ApiV11, AStoredVersionIsTrusted) {
  const std::string url = "http://127.0.0.1:1/a";
  const std::string fields = "1:70:0:4:\"v1\"0:0:0:0:";
  std::string record = "13:17000000000000:2:210:21:" + fields;
  record.resize(512);
  const auto cache = Take(DataCache::Open({}));
  Check(cache->block_cache().Write({{url, record.size(), 0, "\nrecord 1 http 2"}},
                                   std::as_bytes(std::span(record))));
  const HttpClient client = Take(HttpClient::Create(
      {.max_retries = 0, .proxy = "", .freshness = {{"http://", Freshness::kImmutable}}}));
  const FileId id = Take(client.OpenCached(*cache, url, ReadOptions{}, CallContext{})).id;
  EXPECT_EQ(id.size_bytes, 7U);
  EXPECT_TRUE(id.etag.starts_with("\"v1\""));
}

TEST(ApiV11, TenantsDoNotShareBytes) {
  const Scratch scratch;
  std::ofstream(scratch.path / "a") << "hello";
  std::filesystem::last_write_time(scratch.path / "a",
                                   std::filesystem::file_time_type::clock::now() - 1h);
  const auto cache = Take(DataCache::Open({}));
  const auto files = Take(NewCachingFileSystem(*cache, duckdb::FileSystem::CreateLocal()));
  duckdb::DuckDB database(nullptr);
  duckdb::Connection connection(database);
  duckdb::ClientContextFileOpener opener(*connection.context);
  for (const char* tenant : {"ann", "ann", "bob"}) {
    SetTenant(connection, tenant);
    std::string text(5, ' ');
    files->OpenFile(scratch.path / "a", duckdb::FileFlags::FILE_FLAGS_READ, &opener)
        ->Read(text.data(), 5, 0);
  }
  EXPECT_EQ(cache->metrics().scan.reads.source_read_bytes, 10U);
}

}  // namespace
}  // namespace datacache::v1
