#include "block/format/catalog_scan.h"

#include <algorithm>
#include <cstring>
#include "block/format/catalog_format.h"

namespace datacache::internal {

CatalogScan ScanCatalog(std::span<const std::byte> cells, uint64_t salt, uint64_t generation) {
  static constexpr std::byte kZeros[kCellBytes] = {};
  CatalogScan scan{cells, salt, generation};
  bool in_damage = false;
  for (Extent at{0, 1}; at.start < cells.size() / kCellBytes; at.start += at.count) {
    at.count = 1;
    const std::span<const std::byte> rest = cells.subspan(size_t{at.start} * kCellBytes);
    if (std::memcmp(rest.data(), kZeros, kCellBytes) == 0) continue;
    const Record record = DecodeRecord(rest, {salt, at.start});
    scan.damaged_count += record.cell_count == 0 && !in_damage ? 1 : 0;
    in_damage = record.cell_count == 0;
    at.count = std::max<uint32_t>(record.cell_count, 1);
    if (!scan.nonzero.empty() && scan.nonzero.back().end() == at.start) {
      scan.nonzero.back().count += at.count;
    } else {
      scan.nonzero.push_back(at);
    }
    if (const auto* const file = std::get_if<FileRecord>(&record.content)) {
      if (file->generation == generation) scan.files.push_back({file->stamp, at});
    } else if (const auto* const block = std::get_if<BlockRecord>(&record.content)) {
      scan.blocks.push_back({block->usage.stamp, at});
    }
  }
  const auto is_later = [](const auto& a, const auto& b) { return a.stamp > b.stamp; };
  std::sort(scan.files.begin(), scan.files.end(), is_later);
  std::sort(scan.blocks.begin(), scan.blocks.end(), is_later);
  return scan;
}

}  // namespace datacache::internal
