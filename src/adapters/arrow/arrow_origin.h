#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "adapters/arrow/arrow_version.h"
#include "adapters/common/origin_record.h"
#include "datacache/arrow.h"

namespace datacache::internal {

// A wrapped file system as the cache knows it: the names and ids of its files, their rules, and
// what is remembered of them. Thread-safe.
class ArrowOrigin {
 public:
  ArrowOrigin(std::shared_ptr<DataCache> cache, std::shared_ptr<arrow::fs::FileSystem> system,
              ArrowOptions options);

  DataCache& cache() const { return *cache_; }
  const std::shared_ptr<arrow::fs::FileSystem>& system() const { return system_; }
  const ArrowOptions& options() const { return options_; }

  FreshnessRule RuleOf(const std::string& path) const;
  FreshnessRule RuleOfDirectory(const std::string& path) const;

  // The id has no version if the file cannot be cached.
  FileId IdOf(const std::string& path, const ArrowVersion& version) const;

  OriginRecord VersionRecord(const std::string& path, const ReadOptions& labels) const;
  OriginRecord ListingRecord(const arrow::fs::FileSelector& selector) const;

  // Call these after a change. They drop what a rule would otherwise go on trusting, and block as
  // DataCache::Invalidate does.
  void ForgetFile(const std::string& path);
  void ForgetDirectory(const std::string& path);
  void ForgetListings();

  // Grows with each of those calls.
  uint64_t change_count() const { return change_count_; }

 private:
  std::string NameOf(const std::string& path) const { return options_.name_prefix + root_ + path; }

  const std::shared_ptr<DataCache> cache_;
  const std::shared_ptr<arrow::fs::FileSystem> system_;
  const ArrowOptions options_;
  std::string root_;      // makes a URL of a path
  std::string endpoint_;  // of an S3 server other than Amazon's
  std::atomic<uint64_t> change_count_ = 0;
};

}  // namespace datacache::internal
