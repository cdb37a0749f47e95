#include "scan/index_pages.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <new>

namespace datacache::internal {
namespace {

class IndexPageKey {
 public:
  IndexPageKey(const FileId& file, const ReadRequest& request) {
    const std::array<uint64_t, 5> numbers = {request.offset, request.out.size(), file.size_bytes,
                                             static_cast<uint64_t>(file.mtime_ns),
                                             file.name.size()};
    const std::string_view fields[] = {
        {reinterpret_cast<const char*>(numbers.data()), sizeof(numbers)}, file.name, file.etag};
    for (const std::string_view field : fields)
      bytes_.insert(bytes_.end(), field.begin(), field.end());
  }

  std::string_view view() const { return {bytes_.data(), bytes_.size()}; }

 private:
  absl::InlinedVector<char, 1024> bytes_;
};

// Follows the bytes in each page, and says which entry of the BlockCache they were read through. A
// disk keeps a file's entry only while it has a block of the file, so the disk is the one that
// takes the first block of the range.
struct PageOrigin {
  uint64_t invalidation_count;
  uint64_t disk;
  uint64_t entry_number;
};

// The table of a page whose reader named none. Unlike the empty name, it does not make the
// PageCache drop the page with every table.
constexpr std::string_view kNoTable("\0", 1);

}  // namespace

IndexPages::IndexPages(std::shared_ptr<PageStore> pages, const BlockStore& blocks)
    : blocks_(blocks), pages_(std::move(pages)) {
  if (!pages_) Close();
}

PageStore::Sequence IndexPages::CurrentSequence() {
  const Gate::Pass pass = gate_.Enter();
  return pass ? pages_->CurrentSequence() : PageStore::Sequence();
}

IndexPages::Lookup IndexPages::Read(const File& file, const ReadRequest& request) {
  const Gate::Pass pass = gate_.Enter();
  if (!pass) return Lookup::kMiss;
  const PageHandle page = pages_->Lookup(KeySpace::kScan, IndexPageKey(file.id, request).view());
  if (!page) return Lookup::kMiss;
  PageOrigin origin{};
  std::memcpy(&origin, &page.bytes()[request.out.size()], sizeof(origin));
  if (blocks_.disk_count() > 0 && origin.invalidation_count != file.stored.invalidation_count() &&
      origin.entry_number != file.stored.EntryNumberOn(origin.disk)) {
    return Lookup::kStale;
  }
  std::copy_n(page.bytes().begin(), request.out.size(), request.out.begin());
  return Lookup::kHit;
}

void IndexPages::Store(const File& file, const ReadRequest& request, Lookup found,
                       PageStore::Sequence loaded_at) {
  const Gate::Pass pass = gate_.Enter();
  if (!pass) return;
  PageOptions options{.file_name = file.id.name, .priority = PagePriority::kHigh};
  PageOrigin origin{};
  if (blocks_.disk_count() > 0) {
    const auto block_id = static_cast<uint32_t>(request.offset / blocks_.block_bytes());
    const size_t disk = blocks_.DiskFor(file.stored, block_id).value_or(0);
    origin = {file.stored.invalidation_count(), disk, file.stored.EntryNumberOn(disk)};
    options.table = file.labels.table.empty() ? kNoTable : file.labels.table;
    options.partition = file.labels.partition;
  }
  try {
    const size_t size = request.out.size() + sizeof(origin);
    const auto bytes = std::make_unique_for_overwrite<std::byte[]>(size);
    std::memcpy(std::ranges::copy(request.out, bytes.get()).out, &origin, sizeof(origin));
    // Only an insert without `loaded_at` replaces a page. If the new page has been invalidated
    // meanwhile too, its origin gives it away.
    pages_->Insert(KeySpace::kScan, IndexPageKey(file.id, request).view(), {bytes.get(), size},
                   options, found == Lookup::kStale ? std::nullopt : std::optional(loaded_at));
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the read has its bytes
  }
}

void IndexPages::Close() {
  gate_.CloseAndWait();
  pages_.reset();
}

}  // namespace datacache::internal
