#include "adapters/http/object_version.h"

#include <gtest/gtest.h>

#include "support/status_matchers.h"

namespace datacache::test {
namespace {

internal::Response ResponseWithVersion(const std::string& etag, const std::string& last_modified) {
  internal::Response response;
  response.status = 200;
  response.url = "http://127.0.0.1/file";
  response.content_length = 10;
  response.etag = etag;
  response.last_modified = last_modified;
  response.date = "Thu, 01 Jan 1970 00:00:16 GMT";
  return response;
}

constexpr const char* kAnEarlierSecond = "Thu, 01 Jan 1970 00:00:01 GMT";
constexpr const char* kTheSameSecond = "Thu, 01 Jan 1970 00:00:16 GMT";

TEST(ObjectVersion, ItNeedsAStrongEtagOrADateWhoseSecondIsOver) {
  const auto tells_apart = [](const char* etag, const char* last_modified) {
    return internal::ObjectVersion(ResponseWithVersion(etag, last_modified), 10, false)
        .TellsVersionsApart();
  };
  EXPECT_TRUE(tells_apart("\"v1\"", kTheSameSecond));
  EXPECT_TRUE(tells_apart("", kAnEarlierSecond));
  EXPECT_FALSE(tells_apart("W/\"v1\"", ""));
  EXPECT_FALSE(tells_apart("", kTheSameSecond));
  EXPECT_FALSE(tells_apart("\"10-a\"", kTheSameSecond)) << "nginx makes its ETag from the date";
}

TEST(ObjectVersion, ARecordedVersionStillRefusesAnyOther) {
  const internal::Response first = ResponseWithVersion("\"v1\"", kAnEarlierSecond);
  const internal::ObjectVersion version =
      internal::ObjectVersion::FromFields(internal::ObjectVersion(first, 10, false).ToFields())
          .value();
  EXPECT_OK(version.Check(first));
  EXPECT_OK(version.Check(ResponseWithVersion("W/\"v1\"", "")));
  internal::Response longer = first;
  longer.content_length = 11;
  for (const internal::Response& other :
       {longer, ResponseWithVersion("\"v2\"", kAnEarlierSecond),
        ResponseWithVersion("", kTheSameSecond), ResponseWithVersion("", "")}) {
    EXPECT_TRUE(HasCode(version.Check(other), StatusCode::kSourceChanged));
  }
}

}  // namespace
}  // namespace datacache::test
