#include <set>

#include "adapters/support/http_checks.h"
#include "adapters/support/scripted_server.h"

namespace datacache::test {
namespace {

TEST(HttpLongRanges, AreDividedIntoRequestsOfFourMiB) {
  constexpr size_t kObjectBytes = 9 << 20;
  const std::string total = std::to_string(kObjectBytes);
  std::mutex mutex;
  std::set<std::string> ranges;
  const ScriptedServer server([&](const std::string& request, size_t) -> ScriptedServer::Reply {
    const std::string headers = "ETag: \"v1\"\r\nContent-Length: ";
    if (request.starts_with("HEAD")) return {"HTTP/1.1 200 X\r\n" + headers + total + "\r\n\r\n"};
    const size_t at = request.find("bytes=") + 6;
    const std::string range = request.substr(at, request.find('\r', at) - at);
    const size_t first = std::stoul(range);
    const Bytes body = Pattern(1, first, std::stoul(range.substr(range.find('-') + 1)) + 1 - first);
    const std::lock_guard lock(mutex);
    ranges.insert(range);
    return {"HTTP/1.1 206 X\r\nContent-Range: bytes " + range + "/" + total + "\r\n" + headers +
            std::to_string(body.size()) + "\r\n\r\n" +
            std::string(reinterpret_cast<const char*>(body.data()), body.size())};
  });
  const OpenedFile file =
      ValueOf(ValueOf(HttpClient::Create(QuickHttpOptions())).Open(server.Url()));
  EXPECT_OK(ReadPattern(file, 1, 10, kObjectBytes - 10));
  const std::lock_guard lock(mutex);
  EXPECT_EQ(ranges, (std::set<std::string>{"10-4194313", "4194314-8388617", "8388618-9437183"}));
}

}  // namespace
}  // namespace datacache::test
