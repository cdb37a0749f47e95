#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "datacache/file_id.h"
#include "datacache/source.h"
#include "support/bytes.h"

namespace datacache::test {

// A remote file whose bytes are Pattern(seed, ...).
struct RemoteFile {
  // The name and the mtime both follow from the seed.
  RemoteFile(uint64_t content_seed, uint64_t size_bytes)
      : id{"s3://bucket/file-" + std::to_string(content_seed), size_bytes,
           static_cast<int64_t>(content_seed) + 1},
        seed(content_seed) {}

  FileId id;
  uint64_t seed;
};

// Serves a pattern, and remembers what it served. Thread-safe.
class PatternSource final : public Source {
 public:
  using Range = std::pair<uint64_t, uint64_t>;  // offset and size
  using Hook = std::function<Status(uint64_t offset, const CallContext&)>;

  // `before_read` may block, throw, or fail the read.
  explicit PatternSource(uint64_t seed, Hook before_read = {})
      : seed_(seed), before_read_(std::move(before_read)) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override {
    if (Status status = before_read_ ? before_read_(offset, context) : Status(); !status.ok())
      return status;
    FillPattern(seed_, offset, out);
    const std::lock_guard lock(mutex_);
    ranges_.emplace_back(offset, out.size());
    bytes_ += out.size();
    return {};
  }

  std::vector<Range> ranges() const {
    const std::lock_guard lock(mutex_);
    return ranges_;
  }

  uint64_t bytes() const {
    const std::lock_guard lock(mutex_);
    return bytes_;
  }

 private:
  const uint64_t seed_;
  const Hook before_read_;
  mutable std::mutex mutex_;
  std::vector<Range> ranges_;
  uint64_t bytes_ = 0;
};

}  // namespace datacache::test
