#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <mutex>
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
  const arrow::fs::FileSystem& base() const { return *base_; }
  bool keeps_versions() const { return std::ranges::any_of(options_.freshness, KeepsVersions); }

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
  void ForgetVersion(const std::string& path);  // but not the blocks

  // Finds out whether a read has failed because `file` was replaced or removed, and then forgets
  // it.
  void OnFailedRead(const std::string& path, const FileId& file, const arrow::Status& error);

  // Grows before and after anything is forgotten. If it has grown since a question to the origin
  // began, the answer must not be kept.
  uint64_t change_count() const { return change_count_; }

 private:
  std::string UrlOf(const std::string& path) const;
  std::string NameOf(const std::string& path) const { return options_.name_prefix + UrlOf(path); }
  const std::string& endpoint() const;  // of an S3 server other than Amazon's

  const std::shared_ptr<DataCache> cache_;
  const std::shared_ptr<arrow::fs::FileSystem> system_;
  const ArrowOptions options_;
  const arrow::fs::FileSystem* base_;  // system_, or the one that it is a subtree of
  std::string subtree_;
  std::string scheme_;  // such as "s3://"; empty for local files
  mutable std::once_flag endpoint_once_;
  mutable std::string endpoint_;
  std::atomic<uint64_t> change_count_ = 0;
};

}  // namespace datacache::internal
