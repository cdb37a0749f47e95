#include "block/recovery.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <vector>

#include "block/catalog_format.h"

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

class Recovery {
 public:
  Recovery(std::span<const std::byte> cells, uint64_t salt, uint64_t data_file_bytes,
           DiskIndex& index)
      : cells_(cells),
        salt_(salt),
        data_units_(std::min<uint64_t>(data_file_bytes / kUnitBytes, UINT32_MAX - 1)),
        index_(index) {}

  RecoveryReport Run() {
    Scan();
    const auto later = [](const Found& a, const Found& b) { return a.stamp > b.stamp; };
    std::sort(found_files_.begin(), found_files_.end(), later);
    std::sort(found_blocks_.begin(), found_blocks_.end(), later);

    files_.reserve(found_files_.size());
    for (const Found& found : found_files_) {
      if (RestoreFile(found.cells)) Keep(found);
    }
    for (size_t i = 0; i < found_blocks_.size(); ++i) {
      if (i + 8 < found_blocks_.size()) __builtin_prefetch(From(found_blocks_[i + 8].cells).data());
      if (RestoreBlock(found_blocks_[i].cells)) Keep(found_blocks_[i]);
    }

    kept_cells_.ForEachRun([this](Extent run) { index_.records().cells().Claim(run); });
    kept_units_.ForEachRun([this](Extent run) { index_.data().units().Claim(run); });
    unwanted_cells_.ForEachRun([this](Extent run) { index_.records().Erase(run); });
    for (const auto& [number, file] : files_) index_.CloseFile(*file);
    return report_;
  }

 private:
  struct Found {
    uint64_t stamp;
    Extent cells;
  };

  std::span<const std::byte> From(Extent cells) const {
    return cells_.subspan(size_t{cells.start} * kCellBytes);
  }

  void Scan() {
    static constexpr std::byte kZeros[kCellBytes] = {};
    bool in_damage = false;
    for (Extent at{0, 1}; at.start < cells_.size() / kCellBytes; at.start += at.count) {
      at.count = 1;
      if (std::memcmp(From(at).data(), kZeros, kCellBytes) == 0) continue;
      const Record record = DecodeRecord(From(at), {salt_, at.start});
      report_.damaged_count += record.cell_count == 0 && !in_damage ? 1 : 0;
      in_damage = record.cell_count == 0;
      at.count = std::max<uint32_t>(record.cell_count, 1);
      unwanted_cells_.Set(at);
      if (const auto* const file = std::get_if<FileRecord>(&record.content)) {
        if (file->generation == index_.generation()) found_files_.push_back({file->stamp, at});
      } else if (const auto* const block = std::get_if<BlockRecord>(&record.content)) {
        found_blocks_.push_back({block->usage.stamp, at});
      }
    }
  }

  void Keep(const Found& found) {
    unwanted_cells_.Clear(found.cells);
    kept_cells_.Set(found.cells);
    index_.AdvanceStampsTo(found.stamp);
  }

  bool RestoreFile(Extent cells) {
    const auto record =
        std::get<FileRecord>(DecodeRecord(From(cells), {salt_, cells.start}).content);
    if (files_.contains(record.number)) return false;
    const FileId id{std::string(record.name), record.size_bytes, record.mtime_ns,
                    std::string(record.etag)};
    FileEntry* const file = index_.RestoreFile(id, record.labels, record.number, cells);
    if (file != nullptr) files_.emplace(record.number, file);
    return file != nullptr;
  }

  bool RestoreBlock(Extent cells) {
    const BlockRecord record = ReadBlockRecord(From(cells).data(), {salt_, cells.start});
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
    if (ClaimUnits(record, extents)) {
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
      if (index_.RestoreBlock(std::move(block))) return true;
    }
    for (const Extent extent : extents) kept_units_.Clear(extent);
    return false;
  }

  // Fails if a later block has one of the units. `claimed` gets what was taken, also on failure.
  bool ClaimUnits(const BlockRecord& record, absl::InlinedVector<Extent, 4>& claimed) {
    for (size_t i = 0; i < record.extent_count(); ++i) {
      const Extent extent = record.extent(i);
      if (extent.end() > data_units_) {
        ++report_.truncated_count;
        return false;
      }
      if (kept_units_.Overlaps(extent)) return false;
      kept_units_.Set(extent);
      claimed.push_back(extent);
    }
    return true;
  }

  const std::span<const std::byte> cells_;
  const uint64_t salt_;
  const uint64_t data_units_;
  DiskIndex& index_;

  std::vector<Found> found_files_;
  std::vector<Found> found_blocks_;
  absl::flat_hash_map<uint64_t, FileEntry*> files_;  // by number
  Bitmap unwanted_cells_;
  Bitmap kept_cells_;
  Bitmap kept_units_;
  RecoveryReport report_;
};

}  // namespace

RecoveryReport Recover(std::span<const std::byte> cells, uint64_t salt, uint64_t data_file_bytes,
                       DiskIndex& index) {
  return Recovery(cells, salt, data_file_bytes, index).Run();
}

}  // namespace datacache::internal
