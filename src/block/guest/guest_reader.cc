#include "block/guest/guest_reader.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace datacache::internal {

// A read of a place that was reused passes a checksum by chance once in 2^32 times. Asking again
// after this time keeps such reads rare.
constexpr std::chrono::seconds kWindowLifetime{10};

// A read works through this many slices at a time, which bounds the memory of a workspace.
constexpr size_t kSlicesPerGuestStep = 4096;

// A block that fails is located and read once more. If it fails again, it may really be damaged.
void GuestReader::Read(std::span<BlockSlice> slices) {
  const auto work = workspaces_.Take();
  const absl::Cleanup let_go = [&] { work->windows.clear(); };
  while (!slices.empty()) {
    const std::span<BlockSlice> step = slices.first(std::min(slices.size(), kSlicesPerGuestStep));
    slices = slices.subspan(step.size());
    bool has_failures = true;
    for (int round = 0; round < 2 && has_failures; ++round) {
      work->order.clear();
      for (BlockSlice& slice : step) {
        if (slice.is_open() && slice.file->remote) work->order.push_back(&slice);
      }
      Locate(*work, std::chrono::steady_clock::now(), /*trusts_older_windows=*/round == 0);
      has_failures = !ReadWanted(*work);
    }
    for (size_t i = 0; has_failures && i < work->wanted.size(); ++i) {
      const BlockSlice& slice = *work->order[work->wanted[i].first];
      if (slice.hit) continue;
      static_cast<void>(role_.Ask(
          ActOnBlock{slice.file->remote->Describe(), slice.block_id, ActOnBlock::Action::kVerify}));
    }
  }
}

// Sorts the slices, and lists those of the cached blocks as wanted.
void GuestReader::Locate(Workspace& work, SteadyTime begun, bool trusts_older_windows) {
  const auto position = [](const BlockSlice* slice) {
    return std::tuple(slice->file, slice->block_id, slice->offset);
  };
  if (!std::ranges::is_sorted(work.order, {}, position))
    std::ranges::sort(work.order, {}, position);
  work.ranges.clear();
  work.windows.clear();
  work.wanted.clear();
  for (const BlockSlice* const slice : work.order)
    work.ranges.push_back({slice->offset, slice->out});

  const StoredFile* file_of_window = nullptr;
  for (size_t first = 0, end = 0; first < work.order.size(); first = end) {
    const BlockSlice& slice = *work.order[first];
    while (end < work.order.size() && work.order[end]->file == slice.file &&
           work.order[end]->block_id == slice.block_id) {
      ++end;
    }
    if (slice.file != file_of_window ||
        work.windows.back()->number() != slice.block_id / kBlocksPerWindow ||
        !(*work.windows.back())[slice.block_id].block) {
      auto window = WindowOf(*slice.file->remote, slice.block_id, begun, trusts_older_windows);
      if (!window) continue;
      work.windows.push_back(std::move(window));
      file_of_window = slice.file;
    }
    const BlockWindow::Entry& entry = (*work.windows.back())[slice.block_id];
    if (entry.block) work.wanted.push_back({&entry, first, end - first});
  }
}

// Reads with one batch for each data file. Returns false if a block could not be read.
bool GuestReader::ReadWanted(Workspace& work) {
  const auto data_of = [](const Wanted& wanted) { return wanted.entry->data.get(); };
  if (!std::ranges::is_sorted(work.wanted, {}, data_of))
    std::ranges::stable_sort(work.wanted, {}, data_of);
  bool has_read_all = true;
  for (std::span<const Wanted> rest = work.wanted; !rest.empty();) {
    work.reads.clear();
    for (const Wanted& wanted : rest) {
      if (data_of(wanted) != data_of(rest[0])) break;
      work.reads.push_back(
          {wanted.entry->block.get(), std::span(work.ranges).subspan(wanted.first, wanted.count)});
    }
    reporter_.OnRead(rest[0].entry->disk, work.reader.Read(*data_of(rest[0]), work.reads));
    for (size_t i = 0; i < work.reads.size(); ++i) {
      has_read_all &= work.reads[i].error == 0;
      if (work.reads[i].error != 0) continue;
      for (BlockSlice* const slice : std::span(work.order).subspan(rest[i].first, rest[i].count)) {
        slice->hit = true;
        slice->filled_at = work.reads[i].block->filled_at;
        reporter_.OnHit(*slice);
      }
    }
    rest = rest.subspan(work.reads.size());
  }
  return has_read_all;
}

bool GuestReader::LooksCached(GuestFile& file, uint32_t block_id) {
  const auto window = WindowOf(file, block_id, std::chrono::steady_clock::now(), true);
  return window && (*window)[block_id].block;
}

// Only a window that was asked for since the read began can tell that a block is missing. Returns
// null if the owner cannot be asked.
std::shared_ptr<const BlockWindow> GuestReader::WindowOf(GuestFile& file, uint32_t block_id,
                                                         SteadyTime begun,
                                                         bool trusts_older_windows) {
  const uint32_t number = block_id / kBlocksPerWindow;
  std::shared_ptr<const BlockWindow> window = file.FindWindow(number);
  if (window &&
      (window->asked_at() >= begun || (trusts_older_windows && (*window)[block_id].block &&
                                       begun - window->asked_at() < kWindowLifetime))) {
    return window;
  }
  const SteadyTime asked_at = std::chrono::steady_clock::now();
  const Result<LocateBlocks::Reply> reply = role_.Ask(LocateBlocks{file.Describe(), number});
  if (!reply.ok()) return nullptr;
  file.OnDescribed();
  window = std::make_shared<BlockWindow>(
      number, file.size_bytes(), block_bytes_, *reply, asked_at,
      [this](size_t disk, Disk::Attachment attachment) { return OpenData(disk, attachment); });
  file.KeepWindow(window);
  return window;
}

std::shared_ptr<File> GuestReader::OpenData(size_t disk, Disk::Attachment attachment) {
  {
    const MutexLock lock(mutex_);
    if (disk >= data_files_.size()) return nullptr;
    if (data_files_[disk].attachment_number == attachment.number) {
      if (std::shared_ptr<File> open = data_files_[disk].file.lock()) return open;
    }
  }
  Result<std::unique_ptr<File>> opened = storage_.OpenDataToRead(disk, attachment.directory_id);
  if (!opened.ok()) return nullptr;
  std::shared_ptr<File> file = *std::move(opened);
  const MutexLock lock(mutex_);
  data_files_[disk] = {attachment.number, file};
  return file;
}

}  // namespace datacache::internal
