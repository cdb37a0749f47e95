#include "block/index/dirty_records.h"
#include <gtest/gtest.h>

namespace datacache::internal {
namespace {

using Extents = std::vector<Extent>;

std::vector<uint32_t> FirstCellsOfASave(DirtyRecords& dirty) {
  std::vector<uint32_t> cells;
  while (const auto next = dirty.NextToSave()) {
    cells.push_back(next->first);
    dirty.PopNextToSave();
  }
  return cells;
}

TEST(DirtyRecords, OnlyARecordThatWasWrittenIsErased) {
  DirtyRecords dirty(/*persistent=*/true);
  FileEntry file;
  dirty.Add({0, 2}, &file);
  dirty.Add({2, 2}, &file);
  dirty.Remove({0, 2});
  dirty.BeginSave();
  dirty.Add({4, 2}, &file);
  EXPECT_EQ(FirstCellsOfASave(dirty), std::vector<uint32_t>{2})
      << "a save covers what came before it";
  EXPECT_TRUE(dirty.IsSaved({2, 2}));
  EXPECT_FALSE(dirty.IsSaved({4, 2}));
  dirty.Remove({2, 2});
  dirty.Remove({4, 2});
  EXPECT_EQ(dirty.TakeErased(), (Extents{{2, 2}}));
  EXPECT_FALSE(dirty.HasChanges());
}

TEST(DirtyRecords, AMovedRecordKeepsItsOldCopyUntilTheNewOneIsDurable) {
  DirtyRecords dirty(/*persistent=*/true);
  FileEntry file;
  dirty.BeginSave();
  EXPECT_FALSE(dirty.Move({0, 2}, {8, 3}, &file));
  EXPECT_EQ(FirstCellsOfASave(dirty), std::vector<uint32_t>{8});
  EXPECT_EQ(dirty.TakeErased(), Extents{});
  EXPECT_EQ(dirty.EraseOldCopies(), (Extents{{0, 2}}));
  EXPECT_EQ(dirty.TakeErased(), (Extents{{0, 2}}));
}

TEST(DirtyRecords, WhatAFailedSaveDidNotReachIsInTheNext) {
  DirtyRecords dirty(/*persistent=*/true);
  FileEntry file;
  dirty.Add({5, 1}, &file);
  dirty.BeginSave();
  dirty.Add({1, 1}, &file);
  dirty.BeginSave();
  EXPECT_EQ(FirstCellsOfASave(dirty), (std::vector<uint32_t>{1, 5}));
}

TEST(DirtyRecords, NothingIsDirtyOnADiskThatIsNotPersistent) {
  DirtyRecords dirty(/*persistent=*/false);
  FileEntry file;
  dirty.Add({0, 2}, &file);
  EXPECT_TRUE(dirty.Move({0, 2}, {4, 2}, &file));
  dirty.Remove({4, 2});
  EXPECT_FALSE(dirty.HasChanges());
}

}  // namespace
}  // namespace datacache::internal
