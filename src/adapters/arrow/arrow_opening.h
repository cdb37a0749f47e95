#pragma once

#include <memory>
#include <optional>

#include "adapters/arrow/arrow_origin.h"

namespace datacache::internal {

// One open of a file: it finds the version as the file's rule says, and then makes the handle. For
// one thread at a time.
class ArrowOpening {
 public:
  // `info` may have only a path. It calls the host's read_options.
  ArrowOpening(std::shared_ptr<ArrowOrigin> origin, arrow::fs::FileInfo info);

  // Finds the version. It asks the origin unless the rule trusts what is known.
  arrow::Status Resolve();

  // The rest is for after Resolve.
  const ArrowVersion& version() const { return version_; }
  bool has_asked() const { return version_.handle != nullptr; }

  // What is worth loading before the scan gets here: the footer, or all of a small file. It is
  // empty if that is cached, or would not be stored.
  FileRange RangeToLoad() const;
  void Load(FileRange range) const;

  // Returns null for a file that has no size, which may be a pipe.
  std::shared_ptr<arrow::io::RandomAccessFile> NewFile() const;

 private:
  bool Fills() const;
  bool HasBlockAt(uint64_t offset) const;
  OpenedFile NewSource(bool checks_version) const;

  std::shared_ptr<ArrowOrigin> origin_;
  arrow::fs::FileInfo info_;
  ReadOptions options_;
  ArrowVersion version_;
};

}  // namespace datacache::internal
