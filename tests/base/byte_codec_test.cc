#include "base/byte_codec.h"

#include <gtest/gtest.h>

#include <string>

namespace datacache::test {
namespace {

using internal::ByteReader;

std::string OneOfEachField() {
  std::string bytes;
  internal::AppendNumber<uint16_t>(bytes, 0x0201);
  internal::AppendText(bytes, "a");
  internal::AppendLongText(bytes, "b");
  internal::AppendDecimalText(bytes, "3:x and more");
  return bytes;
}

TEST(ByteCodec, TheBytesAreFixedAndReadBack) {
  using namespace std::string_literals;
  const std::string bytes = OneOfEachField();
  EXPECT_EQ(bytes, "\1\2"s + "\1\0\0\0a"s + "\1\0\0\0\0\0\0\0b"s + "12:3:x and more");
  ByteReader reader(bytes);
  EXPECT_EQ(reader.Next<uint16_t>(), 0x0201);
  EXPECT_EQ(reader.NextText(), "a");
  EXPECT_EQ(reader.NextLongText(), "b");
  EXPECT_EQ(reader.NextDecimalText(), "3:x and more");
  EXPECT_TRUE(reader.ok());
  EXPECT_FALSE(reader.has_more());
}

TEST(ByteCodec, BytesThatAreCutShortAnywhereAreNotOk) {
  const std::string bytes = OneOfEachField();
  for (size_t size = 0; size < bytes.size(); ++size) {
    ByteReader reader(std::string_view(bytes).substr(0, size));
    reader.Next<uint16_t>();
    reader.NextText();
    reader.NextLongText();
    EXPECT_EQ(reader.NextDecimalText(), "") << size;
    EXPECT_FALSE(reader.ok()) << size;
  }
}

TEST(ByteCodec, AMalformedDecimalLengthIsNotOk) {
  for (const char* const bytes : {":", "-1:a", "+1:a", " 1:a", "1a:a", "99999999999999999999:a"}) {
    ByteReader reader(bytes);
    EXPECT_EQ(reader.NextDecimalText(), "") << bytes;
    EXPECT_FALSE(reader.ok()) << bytes;
  }
}

}  // namespace
}  // namespace datacache::test
