#include "cli/range_splitter.h"

#include <algorithm>
#include <cmath>

namespace datacache::cli {

RangeSplitter::OpenFile& RangeSplitter::Open(uint64_t file_hash) {
  std::optional<OpenFile>& file = files_[file_hash % files_.size()];
  if (file && file->hash == file_hash) return *file;
  const auto block_bytes =
      static_cast<uint32_t>(std::min<uint64_t>(options_.block_bytes, UINT32_MAX));
  return file.emplace(OpenFile{file_hash, {block_bytes, options_.read_ahead_bytes}});
}

// Read-ahead starts before the read fetches its own blocks, so its requests come first.
void RangeSplitter::Split(const TracedRange& read, std::vector<BlockRequest>& requests) {
  if (read.length == 0) return;
  OpenFile& file = Open(read.file_hash);
  const uint64_t block_bytes = options_.block_bytes;
  const auto add = [&, first = requests.size()](uint64_t block_id) -> BlockRequest& {
    BlockRequest& request = requests.emplace_back(RequestFor(read, block_id));
    request.is_same_read = requests.size() > first + 1;
    return request;
  };

  const internal::ByteRange ahead = file.read_ahead.OnRead(read.offset, read.length);
  const uint64_t ahead_bytes =
      internal::SaturatingSub(std::min(ahead.end, read.file_bytes), ahead.begin);
  for (uint64_t i = 0; i < internal::CeilDiv(ahead_bytes, block_bytes); ++i)
    add(ahead.begin / block_bytes + i).is_prefetch = true;

  uint64_t block_id = read.offset / block_bytes;
  uint64_t begin = read.offset % block_bytes;
  for (uint64_t rest = read.length; rest > 0; ++block_id, begin = 0) {
    const uint64_t size = std::min(rest, block_bytes - begin);
    const internal::Use use = file.passes.Classify(
        static_cast<uint32_t>(block_id), static_cast<uint32_t>(begin), static_cast<uint32_t>(size));
    add(block_id).is_same_pass = use == internal::Use::kSamePass;
    rest -= size;
  }
}

BlockRequest RangeSplitter::RequestFor(const TracedRange& read, uint64_t block_id) const {
  const uint64_t tail_bytes = read.file_bytes % options_.block_bytes;
  const bool is_tail = block_id == read.file_bytes / options_.block_bytes && tail_bytes > 0;
  const double share =
      is_tail ? static_cast<double>(tail_bytes) / static_cast<double>(options_.block_bytes) : 1;
  return {read.file_hash + block_id, static_cast<uint16_t>(std::ceil(share * kBlockWeight))};
}

}  // namespace datacache::cli
