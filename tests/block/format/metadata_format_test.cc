#include "block/format/metadata_format.h"
#include <gtest/gtest.h>

namespace datacache::internal {
namespace {

TEST(MetadataFormat, ADocumentThatDoesNotFitIsLeftOutAndDamageIsNoticed) {
  const Metadata metadata{{DocumentKind::kTableTtls, {5, std::string(1000, 't')}},
                          {DocumentKind::kHotspots, {6, "hot"}}};
  std::string bytes = EncodeMetadata(metadata, 3, /*salt=*/9, 100);
  uint64_t sequence = 0;
  Metadata decoded;
  ASSERT_TRUE(DecodeMetadata(bytes, 9, sequence, decoded));
  EXPECT_EQ(sequence, 3);
  ASSERT_EQ(decoded.size(), 1);
  EXPECT_EQ(decoded[DocumentKind::kHotspots].bytes, "hot");
  EXPECT_FALSE(DecodeMetadata(bytes, 10, sequence, decoded)) << "it is another directory's";
  bytes.back() = 'x';
  EXPECT_FALSE(DecodeMetadata(bytes, 9, sequence, decoded));
}

TEST(MetadataFormat, TheLaterCopyOfEachDocumentWins) {
  Metadata own{{DocumentKind::kTableTtls, {5, "own"}}, {DocumentKind::kHotspots, {5, "own"}}};
  const Metadata other{{DocumentKind::kTableTtls, {4, "other"}},
                       {DocumentKind::kHotspots, {6, "other"}}};
  EXPECT_TRUE(MergeMetadata(own, other));
  EXPECT_EQ(own[DocumentKind::kTableTtls].bytes, "own");
  EXPECT_EQ(own[DocumentKind::kHotspots].bytes, "other");
  EXPECT_FALSE(MergeMetadata(own, other));
}

}  // namespace
}  // namespace datacache::internal
