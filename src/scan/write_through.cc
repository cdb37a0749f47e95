#include "scan/write_through.h"

#include <algorithm>
#include <new>
#include <vector>

#include "base/os/fork_guard.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "scan/fill/block_writes.h"

namespace datacache {
namespace internal {
namespace {

// The kind of a block that holds bytes of two kinds: the one whose queue keeps blocks longer.
DataKind MoreLasting(DataKind a, DataKind b) {
  return a == DataKind::kIndex || b == DataKind::kDisposable ? a : b;
}

}  // namespace

WriteThrough::WriteThrough(std::shared_ptr<ScanCore> core, WriteOptions options)
    : core_(std::move(core)),
      options_(std::move(options)),
      block_bytes_(core_->blocks().block_bytes()),
      account_(core_->metrics(), options_.query) {
  if (!core_->IsUsable() || core_->blocks().disk_count() == 0) return;
  if (options_.purpose == WritePurpose::kBaseCompaction &&
      !core_->options().Get().keep_base_compaction_output)
    return;
  if (!LocalDisks::LabelsFit(labels())) return;
  try {
    partial_block_ = AlignedBuffer(block_bytes_);
    draft_ = core_->blocks().OpenDraft(labels());
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): nothing is kept
  }
}

void WriteThrough::Append(std::span<const std::byte> bytes, std::optional<DataKind> kind) {
  const DataKind own_kind = kind.value_or(options_.kind);
  while (draft_ && !bytes.empty()) {
    const uint64_t block_id = size_bytes_ / block_bytes_;
    const size_t offset = size_bytes_ % block_bytes_;
    size_t size = RoundDown(bytes.size(), block_bytes_);
    if (offset == 0 && size > 0) {
      Store(block_id, bytes.first(size), own_kind);
    } else {
      size = std::min(bytes.size(), block_bytes_ - offset);
      std::copy_n(bytes.begin(), size, &partial_block_.bytes()[offset]);
      partial_kind_ = offset == 0 ? own_kind : MoreLasting(partial_kind_, own_kind);
      if (offset + size == block_bytes_) Store(block_id, partial_block_.bytes(), partial_kind_);
    }
    size_bytes_ += size;
    bytes = bytes.subspan(size);
  }
  size_bytes_ += bytes.size();
}

// Like any fill, a block is left out if there is no room or no memory for it.
void WriteThrough::Store(uint64_t first_id, std::span<const std::byte> bytes, DataKind kind) {
  const uint64_t count = CeilDiv(bytes.size(), block_bytes_);
  if (!core_->IsUsable() || first_id + count >= UINT32_MAX) return;
  BlockStore& store = core_->blocks();
  struct DiskBatch {
    std::vector<NewBlock> blocks;
    std::vector<FillAllowance::Reservation> reservations;  // one for each block
  };
  std::vector<DiskBatch> batches;
  try {
    batches.resize(store.disk_count());
    for (uint64_t i = 0; i < count; ++i) {
      const auto block_id = static_cast<uint32_t>(first_id + i);
      const auto block =
          bytes.subspan(i * block_bytes_, BlockLength(bytes.size(), block_bytes_, i));
      const std::optional<size_t> disk = store.DiskFor(*draft_, block_id);
      if (!disk) continue;
      auto reservation =
          account_.ReserveFill(*disk, block.size(), store.max_query_fill_bytes(*disk));
      if (!reservation) continue;
      batches[*disk].reservations.push_back(*std::move(reservation));
      batches[*disk].blocks.push_back({block_id, block, /*use_count=*/0});
    }
  } catch (const std::bad_alloc&) {
    return;
  }
  for (size_t disk = 0; disk < batches.size(); ++disk) {
    DiskBatch& batch = batches[disk];
    if (batch.blocks.empty()) continue;
    StoreBlocks(store, disk, *draft_, QueueOf(kind), batch.blocks, account_);
    for (size_t i = 0; i < batch.blocks.size(); ++i) {
      if (batch.blocks[i].written) batch.reservations[i].Spend();
    }
  }
}

Status WriteThrough::Commit(const FileId& id) {
  if (is_committed_) return InvalidArgument("the file has been committed already");
  if (id.size_bytes != size_bytes_) {
    return InvalidArgument("the file ", id.name, " is said to have ", id.size_bytes, " bytes, but ",
                           size_bytes_, " were appended");
  }
  RETURN_IF_ERROR(core_->blocks().CheckCacheable(id, labels()));
  is_committed_ = true;
  if (!draft_ || !core_->IsUsable()) return {};
  if (!core_->blocks().NameDraft(*draft_, id, labels())) {
    Close();
    return {};
  }
  Store(size_bytes_ / block_bytes_, partial_block_.bytes().first(size_bytes_ % block_bytes_),
        partial_kind_);
  draft_.reset();
  return {};
}

void WriteThrough::Close() {
  if (!draft_) return;
  draft_.reset();
  core_->blocks().Sweep();
}

}  // namespace internal

FileWriter::FileWriter(std::unique_ptr<internal::WriteThrough> impl) : impl_(std::move(impl)) {}

FileWriter::FileWriter(FileWriter&&) noexcept = default;

FileWriter& FileWriter::operator=(FileWriter&& other) noexcept {
  FileWriter taken(std::move(other));
  impl_.swap(taken.impl_);
  return *this;
}

FileWriter::~FileWriter() { internal::CloseOrAbandon(impl_); }

void FileWriter::Append(std::span<const std::byte> bytes, std::optional<DataKind> kind) {
  impl_->Append(bytes, kind);
}

Status FileWriter::Commit(const FileId& file) { return impl_->Commit(file); }

ReadCounters FileWriter::counters() const { return impl_->counters(); }

}  // namespace datacache
