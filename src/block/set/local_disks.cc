#include "block/set/local_disks.h"

#include <absl/cleanup/cleanup.h>
#include <algorithm>
#include <array>
#include <new>
#include <tuple>

#include "base/text.h"
#include "block/set/block_options.h"
#include "model/file_version.h"

namespace datacache::internal {

// A pooled workspace keeps room for this many slices. A larger read allocates.
constexpr size_t kMaxKeptSlices = 8192;

Status LocalDisks::CheckCacheable(const FileId& id, const FileLabels& labels) const {
  if (id.name.empty()) return InvalidArgument("a file needs a name to be cached");
  if (id.name.size() + id.etag.size() > kMaxTextBytes || !LabelsFit(labels)) {
    return InvalidArgument("a file's name and ETag may have ", kMaxTextBytes,
                           " bytes together, and so may its table and partition");
  }
  if (!HasVersion(id)) {
    return {StatusCode::kUnversioned,
            Concat("the file ", id.name,
                   " has no version; give it an mtime or an ETag, or declare it immutable")};
  }
  if (id.size_bytes / block_bytes() >= UINT32_MAX) {
    return InvalidArgument("the file ", id.name, " has ", id.size_bytes,
                           " bytes, which is 2^32 blocks or more; use larger blocks");
  }
  return {};
}

std::shared_ptr<StoredFile> LocalDisks::OpenFile(const FileId& id, const FileLabels& labels) {
  const FileKey key = KeyOf(id, environment_.hash);
  std::shared_ptr<StoredFile> file(new StoredFile(disks_.files()));
  file->spread_seed_ = key.Digest();
  file->size_bytes_ = id.size_bytes;
  file->invalidation_count_ = disks_.files().Open(id, key, labels, file->entries_);
  return file;
}

std::shared_ptr<StoredFile> LocalDisks::OpenDraft(const FileLabels& labels) {
  const FileKey key{Mix64(environment_.seed + ++draft_count_), 0};
  std::shared_ptr<StoredFile> file(new StoredFile(disks_.files()));
  file->spread_seed_ = key.Digest();
  file->invalidation_count_ = disks_.files().OpenDraft(key, labels, file->entries_);
  return file;
}

bool LocalDisks::NameDraft(const StoredFile& draft, const FileId& id, const FileLabels& labels) {
  return disks_.files().NameDraft(draft.entries_, draft.invalidation_count_, id,
                                  KeyOf(id, environment_.hash), labels);
}

// Blocks are spread over the disks in proportion to the disks' sizes. The chosen disk is only where
// a block is looked for first. A block is found on any disk, so changing the sizes or the list of
// disks loses nothing.
std::optional<size_t> LocalDisks::PickDisk(uint64_t hash, bool writable_only) const {
  std::array<uint64_t, kMaxDiskCount> ends;
  uint64_t total = 0;
  for (size_t i = 0; i < disks_.size(); ++i) {
    total += !writable_only || disks_[i].IsWritable() ? disks_[i].capacity().data_units.load() : 0;
    ends[i] = total;
  }
  if (total == 0) return std::nullopt;
  const uint64_t* const first = ends.data();
  return std::upper_bound(first, first + disks_.size(), hash % total) - first;
}

size_t LocalDisks::HomeOf(const StoredFile& file, uint32_t block_id) const {
  return PickDisk(file.HashOf(block_id), false).value_or(0);
}

std::optional<size_t> LocalDisks::DiskFor(const StoredFile& file, uint32_t block_id) const {
  if (disks_.size() == 0) return std::nullopt;
  const size_t home = HomeOf(file, block_id);
  if (disks_[home].IsWritable() && disks_[home].capacity().data_units.load() > 0) return home;
  return PickDisk(Mix64(~file.spread_seed_ + block_id), true);
}

void LocalDisks::NoteUse(const BlockSlice& slice) {
  if (slice.use != Use::kNew) return;
  const size_t home = disks_.size() > 1 ? HomeOf(*slice.file, slice.block_id) : 0;
  for (size_t i = home, count = 0; count < disks_.size(); ++count, i = (i + 1) % disks_.size()) {
    if (disks_[i].reads().NoteUse(
            {slice.file->entries_[i], slice.block_id, slice.use, slice.queue}))
      return;
  }
}

void LocalDisks::Read(std::span<BlockSlice> slices, Bypass* bypass) {
  const auto workspace = workspaces_.Take();
  std::vector<BlockSlice*>& order = workspace->order;
  const absl::Cleanup trim = [&order] {
    if (order.capacity() > kMaxKeptSlices) order = std::vector<BlockSlice*>();
  };
  // Sorting brings the slices of each block together, so that each of its chunks is read once.
  order.clear();
  for (BlockSlice& slice : slices) order.push_back(&slice);
  const auto position = [](const BlockSlice* slice) {
    return std::tuple(slice->file->spread_seed_, slice->block_id, slice->offset);
  };
  if (!std::ranges::is_sorted(order, {}, position)) std::ranges::sort(order, {}, position);

  // Each block is first looked for on its home disk, and then on all the others.
  for (size_t i = 0; disks_.size() > 1 && i < disks_.size(); ++i) {
    const auto if_at_home = [&](const BlockSlice& slice) -> const FileEntry* {
      return HomeOf(*slice.file, slice.block_id) == i ? slice.file->entries_[i] : nullptr;
    };
    if (std::ranges::any_of(slices, if_at_home))
      disks_[i].Read({order, if_at_home, bypass}, workspace->reader);
  }
  for (size_t i = 0; i < disks_.size() && std::ranges::any_of(slices, &BlockSlice::is_open); ++i) {
    const auto entry_of = [i](const BlockSlice& slice) -> const FileEntry* {
      return slice.file->entries_[i];
    };
    disks_[i].Read({order, entry_of, bypass}, workspace->reader);
  }
}

bool LocalDisks::Find(const StoredFile& file, uint32_t block_id, bool refreshes) const {
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (disks_[i].IsReadable() &&
        disks_[i].reads().Contains(*file.entries_[i], block_id, refreshes))
      return true;
  }
  return false;
}

bool LocalDisks::Erase(const StoredFile& file, uint32_t block_id) {
  bool erased = false;
  for (size_t i = 0; i < disks_.size(); ++i)
    erased |= disks_[i].reads().Erase(*file.entries_[i], block_id);
  if (MemoryTier* const tier = disks_.memory_tier()) {
    const uint64_t begin = uint64_t{block_id} * block_bytes();
    tier->Erase(file.memory_key(), begin, begin + block_bytes());
  }
  return erased;
}

void LocalDisks::Write(size_t disk, const StoredFile& file, BlockQueue queue,
                       std::span<NewBlock> blocks) {
  try {
    disks_[disk].Write(*file.entries_[disk], queue, blocks);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the outcomes are failures
  }
}

}  // namespace datacache::internal
