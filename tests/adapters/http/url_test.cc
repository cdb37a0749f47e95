#include <set>

#include "adapters/support/http_checks.h"

namespace datacache::test {
namespace {

TEST(CacheName, APlainUrlIsItsOwnName) {
  EXPECT_EQ(CacheNameOf("https://host:8/a/b.parquet#part"), "https://host:8/a/b.parquet");
  EXPECT_EQ(CacheNameOf("s3://bucket/a#b"), "s3://bucket/a#b");
  EXPECT_EQ(CacheNameOf("/local/a?b"), "/local/a?b");
}

TEST(CacheName, StaysWhenAUrlIsSignedAgain) {
  for (const char* query :
       {"X-Amz-Algorithm=A&X-Amz-Credential=SECRET&X-Amz-Date=1&X-Amz-Expires=2&X-Amz-"
        "SignedHeaders=host&X-Amz-Signature=SECRET",
        "X-Goog-Credential=SECRET&X-Goog-Signature=SECRET&X-Goog-Date=1",
        "AWSAccessKeyId=SECRET&Expires=1&Signature=SECRET",
        "Expires=1&Signature=SECRET&Key-Pair-Id=SECRET", "sv=2022&sr=b&sp=r&se=1&sig=SECRET",
        "s3_access_key_id=SECRET&s3_secret_access_key=SECRET"}) {
    EXPECT_EQ(CacheNameOf(std::string("https://host/key?") + query), "https://host/key");
    EXPECT_EQ(CacheNameOf(std::string("https://host/key?versionId=7&") + query),
              CacheNameOf("https://host/key?versionId=7"));
  }
}

TEST(CacheName, ShowsNoSecret) {
  for (const char* url :
       {"https://user:SECRET@host/a", "https://SECRET@host/a", "https://u:SECRET@x@host/a",
        "https://host/a?token=SECRET", "https://host?SECRET", "https://host/a#SECRET",
        "https:///user:SECRET@host/a", "s3://key:x/SECRET@bucket/a", "s3://key:/SECRET@bucket/a",
        "https://user:/SECRET@host/a", "https://user:SECRET#x@host/a",
        "https://user:#SECRET@host/a", "s3://SECRET#x@bucket/a",
        "https://host:/a?user=x@y&token=SECRET"}) {
    EXPECT_EQ(CacheNameOf(url).find("SECRET"), std::string::npos) << url;
  }
}

TEST(CacheName, DiffersForEveryOtherObject) {
  const std::vector<std::string> urls = {"https://host/a",
                                         "http://host/a",
                                         "https://user:a#b@host/a",
                                         "https://user:a#b@host/b",
                                         "https://host:444/a",
                                         "https://other/a",
                                         "https://host/A",
                                         "https://host/a/",
                                         "https://host/x/../a",
                                         "https://host/a?",
                                         "https://host/a?id=1",
                                         "https://host/a?id=1&",
                                         "s3://b/a?b?",
                                         "s3://b/a?b?&",
                                         "s3://b:x/1@c",
                                         "s3://b:x/2@c",
                                         "https://host/a?id=2",
                                         "https://host/a?ID=1",
                                         "https://host/a?signature=1",
                                         "https://host/a?signature=2",
                                         "https://host/a?sig=1",
                                         "https://host/a?Expires=1",
                                         "https://ann@host/a",
                                         "https://bob@host/a",
                                         "https://host/a?ann",
                                         "https://host/a@b",
                                         "https://host/a?sv=1&sig=1&snapshot=1",
                                         "https://host/a?sv=1&sig=1&snapshot=2"};
  std::set<std::string> names;
  for (const std::string& url : urls) EXPECT_TRUE(names.insert(CacheNameOf(url)).second) << url;
}

TEST(CacheName, CoversHeadersThatMayChooseTheObjectButNotCredentials) {
  const auto name_with = [](const char* header, const char* value) {
    return ValueOf(HttpClient::Create({.headers = {{header, value}}})).NameOf("https://host/a");
  };
  EXPECT_NE(name_with("X-Tenant", "1"), name_with("X-Tenant", "2"));
  EXPECT_EQ(name_with("X-Api-Key", "SECRET").find("SECRET"), std::string::npos);
  EXPECT_EQ(name_with("Authorization", "Bearer 1"), "https://host/a");
}

TEST(HttpOptionsTest, MistakesAreRefusedWithoutQuotingSecrets) {
  const std::pair<HttpOptions, const char*> cases[] = {
      {{.headers = {{"X-A", "SECRET\r\nX-B: 1"}}}, "line break"},
      {{.headers = {{"X-A: SECRET", "1"}}}, "headers[0]"},
      {{.headers = {{"range", "bytes=0-"}}}, "set by the client"},
      {{.idle_timeout = {}}, "idle_timeout is 0"},
      {{.max_parallel_requests = 0}, "max_parallel_requests"},
      {{.ca_file = "/no/such/file"}, "/no/such/file"}};
  for (const auto& [options, words] : cases) {
    const Status status = HttpClient::Create(options).status();
    EXPECT_TRUE(HasCode(status, StatusCode::kInvalidArgument, words));
    EXPECT_EQ(status.message().find("SECRET"), std::string::npos);
  }
}

TEST(HttpOptionsTest, OnlyWellFormedHttpUrlsAreOpened) {
  const HttpClient client = ValueOf(HttpClient::Create(QuickHttpOptions()));
  for (const std::string& url :
       {std::string("file:///SECRET"), std::string("SECRET"),
        std::string("http://127.0.0.1/a\tb?SECRET"), std::string("http://127.0.0.1/a\r\nSECRET: 1"),
        std::string("http://127.0.0.1/\0SECRET", 24),
        "http://127.0.0.1/" + std::string(70'000, 'a')}) {
    const Status status = client.Open(url).status();
    EXPECT_TRUE(HasCode(status, StatusCode::kInvalidArgument, "URL"));
    EXPECT_EQ(status.message().find("SECRET"), std::string::npos);
  }
}

}  // namespace
}  // namespace datacache::test
