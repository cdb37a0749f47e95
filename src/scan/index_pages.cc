#include "scan/index_pages.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>

namespace datacache::internal {
namespace {

class Key {
 public:
  Key(const FileId& file, const ReadRequest& request) {
    const std::array<uint64_t, 5> numbers = {request.offset, request.out.size(), file.size_bytes,
                                             static_cast<uint64_t>(file.mtime_ns),
                                             file.name.size()};
    const std::string_view parts[] = {
        {reinterpret_cast<const char*>(numbers.data()), sizeof(numbers)}, file.name, file.etag};
    for (const std::string_view part : parts) bytes_.insert(bytes_.end(), part.begin(), part.end());
  }

  std::string_view view() const { return {bytes_.data(), bytes_.size()}; }

 private:
  absl::InlinedVector<char, 1024> bytes_;
};

}  // namespace

PageStore::Ticket IndexPages::TakeTicket() {
  const Gate::Pass pass(gate_);
  return pass ? pages_->TakeTicket() : 0;
}

bool IndexPages::Read(const FileId& file, const ReadRequest& request) {
  const Gate::Pass pass(gate_);
  if (!pass) return false;
  const PageHandle page = pages_->Lookup(KeySpace::kScan, Key(file, request).view());
  std::copy(page.bytes().begin(), page.bytes().end(), request.out.begin());
  return static_cast<bool>(page);
}

void IndexPages::Store(const FileId& file, const ReadRequest& request, PageStore::Ticket ticket) {
  const Gate::Pass pass(gate_);
  if (!pass) return;
  pages_->Insert(KeySpace::kScan, Key(file, request).view(), request.out,
                 {.file_name = file.name, .priority = PagePriority::kHigh}, ticket);
}

void IndexPages::Close() {
  gate_.CloseAndWait();
  pages_.reset();
}

}  // namespace datacache::internal
