#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "block/membership/membership.h"
#include "io/storage.h"
#include "io/write_fence.h"

namespace datacache::internal {

// The files of a shared cache. The owner opens its directories here, and can change them only while
// its term lasts. A guest opens the data files here, to read them. Thread-safe.
class SharedStorage final : public Storage, private WriteFence {
 public:
  // `files` must be real files. `log` must outlive the storage.
  SharedStorage(std::shared_ptr<Storage> files, const BlockCacheOptions& options, Log& log)
      : files_(std::move(files)), membership_(options, log), direct_io_(options.direct_io) {}

  CacheMembership& membership() { return membership_; }

  // No directory may be open. With 0, none can be.
  void SetTerm(uint32_t term) { term_ = term; }

  Result<std::unique_ptr<Directory>> OpenDirectory(const std::filesystem::path& path) override;
  bool IsWritable() const override { return AllowsWrites(); }
  RingStats ring_stats() const override { return files_->ring_stats(); }

  Result<std::unique_ptr<File>> OpenDataToRead(size_t disk, uint64_t directory_id);

 private:
  bool AllowsWrites() const override;
  std::string NameForCopy() const override { return SharedDirectory::NameForCopy(term_); }

  const std::shared_ptr<Storage> files_;
  CacheMembership membership_;
  const ControlPage& page_ = membership_.page();
  const bool direct_io_;
  std::atomic<uint32_t> term_ = 0;
};

}  // namespace datacache::internal
