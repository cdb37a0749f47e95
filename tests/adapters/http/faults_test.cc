// The HTTP source against servers that fail, stall or bend the rules.
#include <atomic>

#include "adapters/support/http_checks.h"
#include "adapters/support/scripted_server.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

using Reply = ScriptedServer::Reply;
using std::chrono::milliseconds;

constexpr size_t kSize = 200'000;
constexpr const char* kEtag = "ETag: \"v1\"\r\n";
constexpr const char* kOldDate = "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\n";

bool Has(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

std::string BodyOf(size_t offset, size_t size) {
  const Bytes bytes = Pattern(1, offset, size);
  return {reinterpret_cast<const char*>(bytes.data()), size};
}

Reply Bare(int status, const std::string& headers = "") {
  return {"HTTP/1.1 " + std::to_string(status) + " X\r\nContent-Length: 0\r\n" + headers + "\r\n"};
}

Reply Partial(size_t first, size_t size, const std::string& headers) {
  return {"HTTP/1.1 206 X\r\nContent-Length: " + std::to_string(size) +
          "\r\nContent-Range: bytes " + std::to_string(first) + "-" +
          std::to_string(first + size - 1) + "/" + std::to_string(kSize) + "\r\n" + headers +
          "\r\n" + BodyOf(first, size)};
}

// What a sound server says, though it ignores preconditions.
Reply Answer(const std::string& request, const std::string& headers = kEtag,
             size_t max_size = kSize) {
  if (request.starts_with("HEAD"))
    return {"HTTP/1.1 200 X\r\nContent-Length: " + std::to_string(kSize) + "\r\n" + headers +
            "\r\n"};
  if (!Has(request, "Range:")) return {Answer("HEAD", headers).bytes + BodyOf(0, kSize)};
  size_t digits = 0;
  const std::string range = request.substr(request.find("bytes=") + 6);
  const size_t first = std::stoul(range, &digits);
  return Partial(first, std::min(std::stoul(range.substr(digits + 1)) - first + 1, max_size),
                 headers);
}

class HttpFaults : public testing::Test {
 protected:
  Result<OpenedFile> Open(ScriptedServer::Script script) {
    server = std::make_unique<ScriptedServer>(std::move(script));
    return ValueOf(HttpClient::Create(http)).Open(server->Url());
  }

  // The object opens well; `script` answers the reads, numbered from 1.
  OpenedFile OpenWithReads(const ScriptedServer::Script& script) {
    return ValueOf(Open([script](const std::string& request, size_t i) {
      return i == 0 ? Answer(request) : script(request, i);
    }));
  }

  HttpOptions http = QuickHttpOptions();
  std::unique_ptr<ScriptedServer> server;
};

TEST_F(HttpFaults, RetriesThrottlingServerErrorsAndResets) {
  const Reply faults[] = {
      Bare(429), Bare(500), Bare(503, "Retry-After: 100000\r\n"), {"", Reply::kReset}};
  const OpenedFile file = OpenWithReads([&](const std::string& request, size_t i) {
    return i <= 4 ? faults[i - 1] : Answer(request);
  });
  EXPECT_OK(ReadPattern(file, 1, 5, 1000));
  EXPECT_EQ(server->requests().size(), 6);
  EXPECT_TRUE(Has(server->requests().back(), "If-Match: \"v1\""));
}

TEST_F(HttpFaults, RetriesAreBoundedAndPauseLongerEachTime) {
  http.max_retries = 3;
  http.first_backoff = milliseconds(20);
  http.max_backoff = milliseconds(1000);
  const OpenedFile file = OpenWithReads([](const std::string&, size_t) { return Bare(503); });
  const auto start = std::chrono::steady_clock::now();
  EXPECT_TRUE(
      HasCode(ReadPattern(file, 1, 0, 1), StatusCode::kIoError, "HTTP 503 (tried 4 times)"));
  EXPECT_GE(std::chrono::steady_clock::now() - start, milliseconds(10 + 20 + 40));
  EXPECT_EQ(server->requests().size(), 5);
}

TEST_F(HttpFaults, DoesNotRetryARefusal) {
  const OpenedFile file = OpenWithReads([](const std::string&, size_t) { return Bare(403); });
  EXPECT_TRUE(HasCode(ReadPattern(file, 1, 0, 1), StatusCode::kPermissionDenied));
  EXPECT_EQ(server->requests().size(), 2);
}

TEST_F(HttpFaults, ResumesABodyThatBreaksOff) {
  const OpenedFile file = OpenWithReads([](const std::string& request, size_t i) {
    Reply reply = Answer(request);
    if (i == 1) reply = {reply.bytes.substr(0, reply.bytes.size() - 400), Reply::kClose};
    return reply;
  });
  EXPECT_OK(ReadPattern(file, 1, 1000, 1000));
  EXPECT_TRUE(Has(server->requests().back(), "bytes=1600-1999"));
}

TEST_F(HttpFaults, TakesWhatItNeedsFromShorterOrWiderRanges) {
  EXPECT_OK(ReadPattern(
      OpenWithReads([](const std::string& request, size_t) { return Answer(request, kEtag, 300); }),
      1, 7, 1000));
  const OpenedFile file =
      OpenWithReads([](const std::string&, size_t) { return Partial(100, 1000, kEtag); });
  EXPECT_OK(ReadPattern(file, 1, 500, 10));
  EXPECT_TRUE(HasCode(ReadPattern(file, 1, 99, 10), StatusCode::kIoError, "another range"));
  EXPECT_TRUE(HasCode(ReadPattern(file, 1, 1000, 200), StatusCode::kIoError, "ended before"));
}

TEST_F(HttpFaults, CopesWithAServerThatKnowsNeitherHeadNorRangeNorLengths) {
  const OpenedFile file = ValueOf(Open([](const std::string& request, size_t) -> Reply {
    if (request.starts_with("HEAD")) return Bare(501);
    return {
        std::string("HTTP/1.1 200 X\r\nConnection: close\r\n") + kEtag + "\r\n" + BodyOf(0, kSize),
        Reply::kClose};
  }));
  EXPECT_EQ(file.id.size_bytes, kSize);
  EXPECT_OK(ReadPattern(file, 1, 3, 10));
  EXPECT_OK(ReadPattern(file, 1, kSize - 10, 10));
}

TEST_F(HttpFaults, AWeakEtagIsNeverSentInIfMatch) {
  const std::string headers = std::string("ETag: W/\"v1\"\r\n") + kOldDate;
  const OpenedFile file = ValueOf(Open([&](const std::string& request, size_t) {
    return Has(request, "If-Match") ? Bare(412) : Answer(request, headers);
  }));
  EXPECT_TRUE(HasVersion(file));
  EXPECT_OK(ReadPattern(file, 1, 0, 10));
  EXPECT_TRUE(Has(server->requests().back(), "If-Unmodified-Since: Mon, 01 Jan 2024"));
}

TEST_F(HttpFaults, AnObjectHasAVersionOnlyIfOtherBytesWouldHaveAnother) {
  const std::string same_second = std::string(kOldDate) + "Date: Mon, 01 Jan 2024 00:00:00 GMT\r\n";
  const std::pair<std::string, bool> cases[] = {
      {"", false},
      {"ETag: W/\"v1\"\r\n", false},
      {"Last-Modified: soon\r\n", false},
      {kOldDate, true},
      {same_second, false},
      {same_second + kEtag, true},
      {same_second + "ETag: \"65920080-30d40\"\r\n", false}};
  for (const auto& one : cases) {
    const OpenedFile file = ValueOf(
        Open([&](const std::string& request, size_t) { return Answer(request, one.first); }));
    EXPECT_EQ(HasVersion(file), one.second) << one.first;
    EXPECT_OK(ReadPattern(file, 1, 0, 10));
  }
}

TEST_F(HttpFaults, NoticesAChangeThatTheServerDoesNotRefuse) {
  const std::pair<std::string, std::string> changes[] = {
      {kEtag, "ETag: \"v2\"\r\n"},
      {kEtag, ""},
      {kEtag, std::string(kEtag) + "Content-Encoding: gzip\r\n"},
      {std::string(kEtag) + kOldDate + "Date: Mon, 01 Jan 2024 00:00:00 GMT\r\n", kOldDate},
      {kOldDate, "Last-Modified: Mon, 01 Jan 2018 00:00:00 GMT\r\n"},
      {kEtag, std::string(kEtag) + "Content-Range: bytes 0-9/12345\r\n"}};
  for (const auto& change : changes) {
    const OpenedFile file = ValueOf(Open([&](const std::string& request, size_t i) {
      return Answer(request, i == 0 ? change.first : change.second);
    }));
    EXPECT_TRUE(HasCode(ReadPattern(file, 1, 0, 10), StatusCode::kSourceChanged)) << change.second;
  }
}

TEST_F(HttpFaults, CredentialsThatTheAnswerVariesWithArePartOfTheVersion) {
  std::vector<std::string> versions;
  for (const char* token : {"ann", "bob"}) {
    http.headers = {{"Authorization", token}};
    versions.push_back(ValueOf(Open([](const std::string& request, size_t) {
                         return Answer(request, std::string(kEtag) + "Vary: Authorization\r\n");
                       })).id.etag);
  }
  EXPECT_NE(versions[0], versions[1]);
  const auto version_for = [&](const char* user_info) {
    return ValueOf(ValueOf(HttpClient::Create(QuickHttpOptions()))
                       .Open(server->Url().insert(7, user_info)))
        .id.etag;
  };
  EXPECT_NE(version_for("token:ann@"), version_for("token:bob@"));
}

TEST_F(HttpFaults, HeadersStayWithTheirOriginAndAnExpiredRedirectIsFollowedAgain) {
  std::atomic<int> valid_signature = 0;
  const auto query = [&] { return "?sv=1&sig=" + std::to_string(valid_signature); };
  const ScriptedServer target([&](const std::string& request, size_t) {
    return Has(request, query()) ? Answer(request) : Bare(403);
  });
  http.headers = {{"X-Api-Key", "SECRET"}};
  const OpenedFile file = ValueOf(Open([&](const std::string&, size_t) {
    return Bare(302, "Location: " + target.Url() + query() + "\r\n");
  }));
  ++valid_signature;
  for (int i = 0; i < 3; ++i) EXPECT_OK(ReadPattern(file, 1, 0, 10));
  ASSERT_EQ(server->requests().size(), 2);
  EXPECT_TRUE(Has(server->requests()[1], "X-Api-Key: SECRET"));
  for (const std::string& request : target.requests()) EXPECT_FALSE(Has(request, "SECRET"));
  server.reset();
}

TEST_F(HttpFaults, DoesNotFollowARedirectToAnotherProtocol) {
  EXPECT_TRUE(HasCode(
      Open([](const std::string&, size_t) { return Bare(302, "Location: file:///dev/null\r\n"); }),
      StatusCode::kIoError, "http://"));
}

TEST_F(HttpFaults, ASilentServerEndsInATimeOutADeadlineOrACancellation) {
  const auto silent = [](const std::string&, size_t) { return Reply(); };
  const OpenedFile patient = OpenWithReads(silent);
  EXPECT_TRUE(
      HasCode(ReadPattern(patient, 1, 0, 1,
                          {.deadline = std::chrono::steady_clock::now() + milliseconds(20)}),
              StatusCode::kDeadlineExceeded));
  {
    const size_t before = server->requests().size();
    const std::jthread reader([&](const std::stop_token& stop) {
      EXPECT_TRUE(HasCode(ReadPattern(patient, 1, 0, 1, {stop}), StatusCode::kCancelled));
    });
    EXPECT_TRUE(Eventually([&] { return server->requests().size() > before; }));
  }
  http.idle_timeout = milliseconds(1000);
  http.max_retries = 1;
  EXPECT_TRUE(HasCode(ReadPattern(OpenWithReads(silent), 1, 0, 1), StatusCode::kIoError,
                      "sent nothing for 1000 ms (tried 2 times)"));
}

TEST_F(HttpFaults, ABatchOverlapsItsRequestsUpToTheLimit) {
  http.max_parallel_requests = 4;
  std::atomic<int> open = 0;
  std::atomic<int> most = 0;
  const OpenedFile file = OpenWithReads([&](const std::string& request, size_t) {
    if (Has(request, "bytes=0-")) return Answer(request);  // it shows that ranges are honoured
    const int now = ++open;
    for (int seen = most; seen < now && !most.compare_exchange_weak(seen, now);) {
    }
    EXPECT_TRUE(Eventually([&] { return most >= 4; }));
    --open;
    return Answer(request);
  });
  std::vector<Bytes> buffers(12, Bytes(100));
  std::vector<ReadRequest> requests;
  requests.reserve(buffers.size());
  for (Bytes& buffer : buffers) requests.push_back({requests.size() * 1000, buffer});
  ASSERT_OK(file.source->ReadMany(requests, {}));
  for (const ReadRequest& request : requests)
    EXPECT_TRUE(IsPattern(1, request.offset, request.out));
  EXPECT_EQ(most, 4);
}

TEST_F(HttpFaults, AServerThatRedirectsOnlyGetIsOpenedWithGet) {
  const auto script = [](const std::string& request, size_t) {
    if (request.starts_with("HEAD")) return Answer(request, "ETag: \"front\"\r\n");
    if (request.starts_with("GET /file ")) return Bare(302, "Location: /stored\r\n");
    return Has(request, "front") ? Bare(412) : Answer(request);
  };
  EXPECT_TRUE(HasCode(ReadPattern(ValueOf(Open(script)), 1, 0, 1), StatusCode::kSourceChanged,
                      "open_with_get"));
  http.open_with_get = true;
  EXPECT_OK(ReadPattern(ValueOf(Open(script)), 1, 5, 1000));
}

TEST_F(HttpFaults, ATargetsParameterThatChoosesTheObjectIsNotTakenForAToken) {
  std::atomic<int> token = 0;
  std::atomic<int> object = 1;
  server = std::make_unique<ScriptedServer>([&](const std::string& request, size_t) {
    if (Has(request, " /stored")) return Answer(request);
    return Bare(302, "Location: /stored?id=" + std::to_string(object) +
                         "&jwt=" + std::to_string(++token) + "\r\n");
  });
  const HttpClient client = ValueOf(HttpClient::Create(http));
  const std::string first = ValueOf(client.Open(server->Url())).id.etag;
  EXPECT_EQ(ValueOf(client.Open(server->Url())).id.etag, first);
  object = 2;
  EXPECT_NE(ValueOf(client.Open(server->Url())).id.etag, first);
}

TEST_F(HttpFaults, ATargetThatExpiresIsRenewedThoughItsTokenWasNotSeenToChange) {
  std::atomic<int> token = 1;
  const OpenedFile file = ValueOf(Open([&](const std::string& request, size_t) {
    const std::string target = "/stored?pass=" + std::to_string(token);
    if (!Has(request, " /stored")) return Bare(302, "Location: " + target + "\r\n");
    return Has(request, target) ? Answer(request) : Bare(618);
  }));
  for (const int next : {2, 2, 3}) {
    token = next;
    EXPECT_OK(ReadPattern(file, 1, 0, 10));
  }
  server.reset();
}

TEST_F(HttpFaults, AGzipBodyIsDecodedUnlessItIsCutShort) {
  const std::string hello(
      "\x1f\x8b\x08\0\0\0\0\0\0\x03\xcb\x48\xcd\xc9\xc9\x07\0\x86\xa6\x10\x36\x05\0\0\0", 25);
  const auto open = [&](const std::string& body) {
    return Open([body](const std::string& request, size_t) -> Reply {
      return {"HTTP/1.1 200 X\r\nContent-Encoding: gzip\r\nConnection: close\r\n\r\n" +
                  (request.starts_with("GET") ? body : ""),
              Reply::kClose};
    });
  };
  std::string text(10, ' ');
  ASSERT_OK(
      ValueOf(open(hello + hello)).source->ReadAt(0, std::as_writable_bytes(std::span(text)), {}));
  EXPECT_EQ(text, "hellohello");
  EXPECT_TRUE(HasCode(open(hello.substr(0, 20)), StatusCode::kIoError, "cut short"));
  http.decode_content = false;
  EXPECT_EQ(ValueOf(open(hello)).id.size_bytes, hello.size());
}

TEST_F(HttpFaults, CredentialsGoOnlyBelowTheirPrefixAndAreRenewedOnceAfterA401) {
  std::atomic<int> valid_token = 1;
  std::atomic<int> issued_count = 0;
  server = std::make_unique<ScriptedServer>([&](const std::string& request, size_t) {
    if (!Has(request, " /team/file ")) return Bare(Has(request, "Bearer") ? 400 : 404);
    return Has(request, "Bearer " + std::to_string(valid_token) + "\r") ? Answer(request)
                                                                        : Bare(401);
  });
  http.credentials = {{server->Url("team"), [&] {
                         return decltype(http.headers){
                             {"Authorization", "Bearer " + std::to_string(++issued_count)}};
                       }}};
  const HttpClient client = ValueOf(HttpClient::Create(http));
  const OpenedFile file = ValueOf(client.Open(server->Url("team/file")));
  EXPECT_OK(ReadPattern(file, 1, 0, 10));
  valid_token = 2;
  RunThreads(8, [&](size_t i) { EXPECT_OK(ReadPattern(file, 1, i, 10)); });
  EXPECT_EQ(issued_count, 2);
  valid_token = 0;
  EXPECT_TRUE(HasCode(ReadPattern(file, 1, 0, 10), StatusCode::kPermissionDenied, "401"));
  EXPECT_EQ(issued_count, 3);

  for (const char* path : {"teams/file", "team/../file", "team/%2E%2e/file", "file?team"})
    EXPECT_TRUE(HasCode(client.Open(server->Url(path)), StatusCode::kNotFound)) << path;
  const ScriptedServer other([](const std::string& request, size_t) { return Answer(request); });
  EXPECT_OK(client.Open(other.Url("team/file")));
  EXPECT_FALSE(Has(other.requests()[0], "Bearer"));

  http.credentials[0].get_headers = [] { return Status(StatusCode::kBusy, "no login"); };
  EXPECT_TRUE(HasCode(ValueOf(HttpClient::Create(http)).Open(server->Url("team/file")),
                      StatusCode::kBusy, "credentials: no login"));
}

TEST_F(HttpFaults, ARangeThatComesAsA200IsReadIfItIsShorterThanTheObject) {
  const OpenedFile file = OpenWithReads([](const std::string& request, size_t i) {
    Reply reply = Answer(request);
    reply.bytes.replace(9, 3, "200");
    if (i == 1) return reply;
    return Reply{
        "HTTP/1.1 200 X\r\nContent-Length: 200000\r\nContent-Range: bytes 5-1004/200000\r\n" +
        std::string(kEtag) + "\r\n" + BodyOf(0, kSize)};
  });
  EXPECT_OK(ReadPattern(file, 1, 5, 1000));
  EXPECT_TRUE(HasCode(ReadPattern(file, 1, 5, 1000), StatusCode::kIoError, "another range"));
}

TEST_F(HttpFaults, ARangeThatComesAsA200IsNotTakenForTheWholeObject) {
  for (const std::string total : {"200000", "*"}) {
    const OpenedFile file = ValueOf(Open([&](const std::string& request, size_t) -> Reply {
      if (request.starts_with("HEAD")) return Bare(405);
      const bool is_range = Has(request, "Range:");
      const size_t size = is_range ? 1 : kSize;
      return {"HTTP/1.1 200 X\r\nContent-Length: " + std::to_string(size) + "\r\n" +
              (is_range ? "Content-Range: bytes 0-0/" + total + "\r\n" : "") + kEtag + "\r\n" +
              BodyOf(0, size)};
    }));
    EXPECT_EQ(file.id.size_bytes, kSize);
  }
}

}  // namespace
}  // namespace datacache::test
