#include "page/hazard_pointers.h"

#include <gtest/gtest.h>

#include <array>

namespace datacache::test {
namespace {

TEST(HazardPointers, AWatchedSlotHoldsAReferenceUntilItIsCleared) {
  internal::HazardPointers hazards;
  internal::PageEntry entry{};
  internal::HazardSlot& slot = *hazards.Of(internal::ThreadIndex()).FreeSlot();
  hazards.Publish(slot, &entry);
  EXPECT_FALSE(hazards.Clear(slot)) << "nobody watches the slot yet";
  EXPECT_TRUE(hazards.Snapshot(/*exact=*/true).empty());

  hazards.Publish(slot, &entry);
  EXPECT_EQ(hazards.Snapshot(/*exact=*/true).at(0), &entry);
  hazards.Watch(std::array{&entry});
  EXPECT_EQ(entry.reference_count(), 2);
  EXPECT_TRUE(hazards.TakeClearedReferences().empty());
  EXPECT_TRUE(hazards.Clear(slot));
  EXPECT_EQ(hazards.TakeClearedReferences().at(0), &entry);
  EXPECT_TRUE(hazards.TakeClearedReferences().empty());
}

}  // namespace
}  // namespace datacache::test
