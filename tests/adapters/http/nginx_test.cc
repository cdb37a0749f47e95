// The HTTP source against a real server.
#include "adapters/support/nginx.h"

#include <set>

#include "adapters/support/http_checks.h"
#include "support/cache_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

constexpr size_t kFileSize = 1'000'000;

class HttpWithNginx : public CacheFixture {
 protected:
  void Serve(const std::string& locations = "", bool tls = false) {
    nginx = std::make_unique<Nginx>(locations, tls);
    nginx->PublishPattern("file", 1, kFileSize);
  }
  Result<OpenedFile> OpenUrl(const std::string& url) const {
    return ValueOf(HttpClient::Create(http)).Open(url);
  }

  HttpOptions http = QuickHttpOptions();
  std::unique_ptr<Nginx> nginx;
};

TEST_F(HttpWithNginx, ReadsRangesOverOneConnection) {
  Serve();
  const OpenedFile file = ValueOf(OpenUrl(nginx->Url("file")));
  EXPECT_EQ(file.id.size_bytes, kFileSize);
  EXPECT_TRUE(HasVersion(file));
  for (uint64_t i = 0; i < 10; ++i) EXPECT_OK(ReadPattern(file, 1, i * 100'000, 100'000));
  EXPECT_TRUE(HasCode(ReadPattern(file, 1, kFileSize, 1), StatusCode::kInvalidArgument));
  std::set<uint64_t> connections;
  uint64_t bytes = 0;
  for (const Nginx::LogLine& line : nginx->TakeLog()) {
    connections.insert(line.connection);
    bytes += line.body_bytes;
  }
  EXPECT_EQ(connections.size(), 1);
  EXPECT_EQ(bytes, kFileSize);
}

TEST_F(HttpWithNginx, AChangedOrDeletedObjectIsSourceChanged) {
  for (const char* locations : {"", "etag off;", "max_ranges 0;"}) {
    Serve(locations);
    const OpenedFile file = ValueOf(OpenUrl(nginx->Url("file")));
    nginx->PublishPattern("file", 2, kFileSize);
    nginx->TakeLog();
    EXPECT_TRUE(HasCode(ReadPattern(file, 1, 5, 10), StatusCode::kSourceChanged)) << locations;
    EXPECT_EQ(nginx->TakeLog().back().status, 412) << "the server was told which version to send";
    std::filesystem::remove(nginx->root() / "file");
    EXPECT_TRUE(HasCode(ReadPattern(file, 1, 5, 10), StatusCode::kSourceChanged));
    EXPECT_TRUE(HasCode(OpenUrl(nginx->Url("file")), StatusCode::kNotFound, "404"));
  }
}

TEST_F(HttpWithNginx, DownloadsShareALimitAndGoToAFileOnceTheirMemoryIsFull) {
  constexpr size_t kLarge = 40 << 20;
  Serve("max_ranges 0;");
  nginx->PublishPattern("large", 3, kLarge);
  http.max_download_bytes = 2 * kLarge;
  const HttpClient client = ValueOf(HttpClient::Create(http));
  std::vector<OpenedFile> files;
  for (int i = 0; i < 3; ++i) files.push_back(ValueOf(client.Open(nginx->Url("large"))));
  RunThreads(8,
             [&](size_t i) { EXPECT_OK(ReadPattern(files[i % 2], 3, i * 5'000'000, 5'000'000)); });
  EXPECT_EQ(nginx->TakeBodyBytes(), 2 * kLarge);
  EXPECT_TRUE(HasCode(ReadPattern(files[2], 3, 0, 1), StatusCode::kTooLarge, "max_download_bytes"));
  files[0] = {};
  for (const size_t i : {2U, 1U}) EXPECT_OK(ReadPattern(files[i], 3, 0, kLarge));
}

TEST_F(HttpWithNginx, OpensAnEmptyFile) {
  Serve();
  nginx->PublishPattern("empty", 1, 0);
  EXPECT_EQ(ValueOf(OpenUrl(nginx->Url("empty"))).id.size_bytes, 0);
}

TEST_F(HttpWithNginx, VerifiesTheCertificateAndStaysOnHttps) {
  Serve("location = /down { return 302 http://127.0.0.1:$plain_port/file; }", /*tls=*/true);
  EXPECT_TRUE(HasCode(OpenUrl(nginx->TlsUrl("file")), StatusCode::kIoError, "certificate"));
  http.ca_file = nginx->certificate();
  EXPECT_OK(ReadPattern(ValueOf(OpenUrl(nginx->TlsUrl("file"))), 1, 1, 500'000));
  std::string other_host = nginx->TlsUrl("file");
  other_host.replace(other_host.find("127.0.0.1"), 9, "localhost");
  EXPECT_TRUE(HasCode(OpenUrl(other_host), StatusCode::kIoError, "subject name"));
  EXPECT_TRUE(HasCode(OpenUrl(nginx->TlsUrl("down")), StatusCode::kIoError, "plain HTTP"));
}

TEST_F(HttpWithNginx, SendsTheCallersHeaders) {
  Serve("if ($http_authorization != 'Bearer abc') { return 401; }");
  EXPECT_TRUE(HasCode(OpenUrl(nginx->Url("file")), StatusCode::kPermissionDenied, "401"));
  http.headers = {{"Authorization", "Bearer abc"}};
  EXPECT_OK(ReadPattern(ValueOf(OpenUrl(nginx->Url("file"))), 1, 0, 10));
}

TEST_F(HttpWithNginx, FollowsRedirectsAndTellsTheirTargetsApart) {
  Serve(
      "location = /latest { if (-f $document_root/twin) { return 302 /twin; } return 301 /file; }"
      "location = /loop { return 307 /loop; }");
  const OpenedFile first = ValueOf(OpenUrl(nginx->Url("latest")));
  nginx->TakeLog();
  EXPECT_OK(ReadPattern(first, 1, 9, 99));
  EXPECT_EQ(nginx->TakeLog().size(), 1) << "it goes straight to the target";

  nginx->PublishPattern("twin", 2, kFileSize);  // with the same size, date and so ETag
  std::filesystem::last_write_time(nginx->root() / "twin",
                                   std::filesystem::last_write_time(nginx->root() / "file"));
  const OpenedFile second = ValueOf(OpenUrl(nginx->Url("latest")));
  EXPECT_EQ(first.id.name, second.id.name);
  EXPECT_NE(first.id.etag, second.id.etag);
  std::filesystem::remove(nginx->root() / "file");
  EXPECT_TRUE(HasCode(ReadPattern(first, 1, 9, 99), StatusCode::kSourceChanged, "redirects"));
  EXPECT_TRUE(HasCode(OpenUrl(nginx->Url("loop")), StatusCode::kIoError, "redirects too often"));
}

TEST_F(HttpWithNginx, AUrlThatRefusesHeadIsCachedWithoutItsSecrets) {
  Serve("if ($request_method = HEAD) { return 403; }");
  for (const std::string query :
       {"X-Amz-Credential=SECRET&X-Amz-Signature=SECRET1",
        "X-Amz-Credential=SECRET&X-Amz-Signature=SECRET2", "token=SECRET"}) {
    Open();
    std::string url = nginx->Url("file?" + query);
    url.insert(7, "user:SECRET@");
    const OpenedFile remote = ValueOf(OpenUrl(url));
    CachedFile file = cache->OpenFile(remote.id, remote.source);
    EXPECT_TRUE(ReadsPattern(file, 1, 0, kFileSize));
    EXPECT_EQ(file.counters().source_read_bytes, query.ends_with("2") ? 0 : kFileSize);
  }
  Close();
  const std::string catalog = ReadFile(FileEndingIn(directory.path(), ".catalog"));
  EXPECT_NE(catalog.find(nginx->Url("file")), std::string::npos);
  EXPECT_EQ(catalog.find("SECRET"), std::string::npos);
  EXPECT_EQ(OpenUrl(nginx->Url("missing?token=SECRET")).status().message().find("SECRET"),
            std::string::npos);
}

}  // namespace
}  // namespace datacache::test
