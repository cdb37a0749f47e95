#include "block/index/restorer.h"

#include <absl/container/inlined_vector.h>
#include <algorithm>
#include <bit>
#include <cstring>
#include <vector>

#include "base/hash_table.h"

namespace datacache::internal {
namespace {

// A set of units or cells. It grows as needed.
class Bitmap {
 public:
  bool Overlaps(Extent extent) const {
    bool overlaps = false;
    ForEachWord(extent, [&](size_t word, uint64_t mask) {
      overlaps |= word < words_.size() && (words_[word] & mask) != 0;
    });
    return overlaps;
  }

  void Set(Extent extent) {
    words_.resize(std::max<size_t>(words_.size(), CeilDiv(extent.end(), 64)));
    ForEachWord(extent, [this](size_t word, uint64_t mask) { words_[word] |= mask; });
  }

  void Clear(Extent extent) {
    ForEachWord(extent, [this](size_t word, uint64_t mask) { words_[word] &= ~mask; });
  }

  template <typename Visit>
  void ForEachRun(Visit visit) const {
    for (uint64_t start = Find(0, true); start < words_.size() * 64;) {
      const uint64_t end = Find(start, false);
      visit(Extent{static_cast<uint32_t>(start), static_cast<uint32_t>(end - start)});
      start = Find(end, true);
    }
  }

 private:
  template <typename Visit>
  static void ForEachWord(Extent extent, Visit visit) {
    for (uint64_t at = extent.start; at < extent.end();) {
      const uint64_t count = std::min(64 - at % 64, extent.end() - at);
      visit(at / 64, (~uint64_t{0} >> (64 - count)) << (at % 64));
      at += count;
    }
  }

  uint64_t Find(uint64_t from, bool value) const {
    for (; from < words_.size() * 64; from = RoundDown(from, 64) + 64) {
      const uint64_t bits = (value ? words_[from / 64] : ~words_[from / 64]) >> (from % 64);
      if (bits != 0) return from + static_cast<uint64_t>(std::countr_zero(bits));
    }
    return from;
  }

  std::vector<uint64_t> words_;
};

class Restorer {
 public:
  Restorer(const CatalogScan& scan, uint64_t data_file_bytes, uint32_t max_inline_count,
           IndexTables& tables, BlockTable& blocks)
      : scan_(scan),
        data_units_(std::min<uint64_t>(data_file_bytes / kUnitBytes, UINT32_MAX - 1)),
        max_inline_count_(max_inline_count),
        tables_(tables),
        blocks_(blocks) {}

  RecoveryReport Run() {
    report_.damaged_count = scan_.damaged_count;
    for (const Extent run : scan_.nonzero) unwanted_cells_.Set(run);
    files_.reserve(scan_.files.size());
    for (const CatalogScan::Found& found : scan_.files) {
      if (RestoreFile(found.cells)) Keep(found);
    }
    for (size_t i = 0; i < scan_.blocks.size(); ++i) {
      if (i + 8 < scan_.blocks.size()) __builtin_prefetch(From(scan_.blocks[i + 8].cells).data());
      if (RestoreBlock(scan_.blocks[i].cells)) Keep(scan_.blocks[i]);
    }

    kept_cells_.ForEachRun([this](Extent run) { tables_.catalog.AllocateAt(run); });
    kept_units_.ForEachRun([this](Extent run) { tables_.data.AllocateAt(run); });
    unwanted_cells_.ForEachRun([this](Extent run) { tables_.dirty.Erase(run); });
    for (const auto& [number, file] : files_) blocks_.CloseFile(*file);
    return report_;
  }

 private:
  std::span<const std::byte> From(Extent cells) const {
    return scan_.cells.subspan(size_t{cells.start} * kCellBytes);
  }

  void Keep(const CatalogScan::Found& found) {
    unwanted_cells_.Clear(found.cells);
    kept_cells_.Set(found.cells);
    tables_.stamps.AdvanceTo(found.stamp);
  }

  // Leaves the entry open, so that it lasts until its blocks have been restored.
  bool RestoreFile(Extent cells) {
    const auto record =
        std::get<FileRecord>(DecodeRecord(From(cells), {scan_.salt, cells.start}).content);
    if (files_.contains(record.number)) return false;
    const FileId id{std::string(record.name), record.size_bytes, record.mtime_ns,
                    std::string(record.etag)};
    FileEntry& file = tables_.files.FindOrAdd(id, KeyOf(id, tables_.files.hasher()),
                                              {record.table, record.partition});
    if (file.record.count != 0) return false;

    // On a disk that is attached late, the file may be open already. The labels that it was opened
    // with are newer than the stored ones.
    if (file.group->table.empty() && !record.table.empty())
      tables_.files.Relabel(file, record.table, record.partition);
    if (file.ttl_seconds == 0) file.ttl_seconds = record.ttl_seconds;
    if (file.group->table != record.table || file.group->partition != record.partition ||
        file.ttl_seconds != record.ttl_seconds) {
      tables_.dirty.MarkOutdated(file);
    }
    file.number = record.number;
    ++file.open_count;
    tables_.catalog.RestoreFileRecord(file, cells);
    files_.emplace(record.number, &file);
    return true;
  }

  bool RestoreBlock(Extent cells) {
    const BlockRecord record = ReadBlockRecord(From(cells), {scan_.salt, cells.start});
    const auto found = files_.find(record.file_number);
    if (found == files_.end()) return false;
    FileEntry& file = *found->second;

    const uint64_t id = record.file_offset / file.block_bytes;
    if (record.file_offset >= file.id.size_bytes || record.file_offset % file.block_bytes != 0 ||
        id > UINT32_MAX || record.length != BlockLength(file.id.size_bytes, file.block_bytes, id)) {
      ++report_.wrong_size_count;
      return false;
    }

    absl::InlinedVector<Extent, 4> extents;
    if (TakeUnits(record, extents)) {
      Block::Owner block = Block::New(file, static_cast<uint32_t>(id), extents);
      void* const payload = block->is_inline() ? static_cast<void*>(block->inline_bytes().data())
                                               : block->checksums().data();
      std::memcpy(payload, record.payload.data(), record.payload.size());
      block->first_cell = cells.start;
      block->filled_at = record.filled_at;
      block->stamp = record.usage.stamp;
      block->queue = record.usage.queue;
      block->rank = record.usage.rank & 3;
      block->saved_rank = record.usage.rank & 3;
      const bool is_allowed = !block->is_inline() || blocks_.inline_count() < max_inline_count_;
      if (is_allowed && blocks_.Restore(std::move(block))) return true;
    }
    for (const Extent extent : extents) kept_units_.Clear(extent);
    return false;
  }

  // Fails if a more recent block has one of the units. Even then, `taken` has the extents that were
  // taken before.
  bool TakeUnits(const BlockRecord& record, absl::InlinedVector<Extent, 4>& taken) {
    for (size_t i = 0; i < record.extent_count(); ++i) {
      const Extent extent = record.extent(i);
      if (extent.end() > data_units_) {
        ++report_.truncated_count;
        return false;
      }
      if (kept_units_.Overlaps(extent)) return false;
      kept_units_.Set(extent);
      taken.push_back(extent);
    }
    return true;
  }

  const CatalogScan& scan_;
  const uint64_t data_units_;
  const uint32_t max_inline_count_;
  IndexTables& tables_;
  BlockTable& blocks_;

  HashMap<uint64_t, FileEntry*> files_;  // by number
  Bitmap unwanted_cells_;
  Bitmap kept_cells_;
  Bitmap kept_units_;
  RecoveryReport report_;
};

}  // namespace

RecoveryReport RestoreIndex(const CatalogScan& scan, uint64_t data_file_bytes,
                            uint32_t max_inline_count, IndexTables& tables, BlockTable& blocks) {
  return Restorer(scan, data_file_bytes, max_inline_count, tables, blocks).Run();
}

}  // namespace datacache::internal
