#include "model/query_key_bytes.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

TEST(QueryKeyBytes, EachFieldFollowsItsLengthInEightBytes) {
  std::string expected;
  for (const char field : std::string("udsnv"))
    expected += std::string("\1\0\0\0\0\0\0\0", 8) + field;
  EXPECT_EQ(internal::BytesOf(QueryKey{"s", "d", "u", {{"n", "v"}}}), expected);
}

}  // namespace
}  // namespace datacache::test
