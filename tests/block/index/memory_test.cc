// Memory follows what a disk holds now.
#include <sys/mman.h>
#include <unistd.h>

#include <numeric>

#include "block/catalog/catalog_file.h"
#include "block/disk/environment.h"
#include "block/index/disk_index.h"
#include "support/cache_fixture.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

TEST(BlockMemory, AFileThatLosesItsBlocksGivesUpTheirTable) {
  const internal::Environment environment;
  const internal::DiskIndex index({.disks = {{}}, .block_size_bytes = kBlock, .persistent = false},
                                  *environment.clock, environment.hash, 1);
  const internal::Budget budget = internal::BudgetFor(MiB(512), kBlock);
  index.space().SetBudget(budget);
  index.records().SetReservedCells(budget.catalog_cells);
  internal::FileEntry& file = index.files().Open(RemoteFile(1, MiB(256)).id, {}, {});
  for (uint32_t id = 0; id < MiB(256) / kBlock; ++id) {
    internal::PinnedWrite write{index.fills().Admit(file, id, BlockQueue::kNormal).block, {}, 1};
    ASSERT_NE(write.block, nullptr);
    index.fills().Publish({&write, 1});
    index.fills().Unpin({&write, 1});
  }
  index.space().SetBudget({internal::UnitsFor(kBlock), budget.catalog_cells});
  index.space().EvictExcess();
  EXPECT_EQ(file.blocks.size(), 1);
  EXPECT_LT(file.blocks.capacity(), 16);
  index.files().Close(file);
}

TEST(BlockMemory, TheEmptyPartsOfALongCatalogTakeNone) {
  SimStorage storage(1);
  const auto directory = ValueOf(storage.OpenDirectory("a"));
  auto file = ValueOf(directory->OpenFile("catalog", internal::FileUse::kMetadata));
  ASSERT_EQ(file->Truncate(MiB(32)), 0);
  internal::Mapping cells;
  uint32_t cell_count = 0;
  ASSERT_EQ(internal::CatalogFile(std::move(file), 0).ReadCells(cells, cell_count), 0);
  const auto page_bytes = static_cast<size_t>(getpagesize());
  std::vector<unsigned char> is_resident(cells.bytes().size() / page_bytes + 1);
  ASSERT_EQ(mincore(cells.bytes().data(), cells.bytes().size(), is_resident.data()), 0);
  EXPECT_GT(cells.bytes().size(), MiB(31));
  EXPECT_LT(std::accumulate(is_resident.begin(), is_resident.end(), size_t{0}) * page_bytes,
            MiB(8));
}

}  // namespace
}  // namespace datacache::test
