// The S3 server of the tests of Arrow, and a fixture with a cache in front of it.
#pragma once

#include <gtest/gtest.h>

#include <atomic>
#include <functional>
#include <mutex>

#include "datacache/arrow.h"
#include "support/arrow_sales.h"
#include "support/s3_origin.h"
#include "support/temp_dir.h"

namespace datacache::test {

using example::ArrowSystem;
using example::Check;
using example::ValueOf;

constexpr int64_t kBlock = 256 << 10;
constexpr int64_t kObjectBytes = 4 * kBlock;

// No two letters give the same byte at any offset.
std::string ObjectBytes(char letter, int64_t size_bytes = kObjectBytes);

// The bucket as a file system, which calls a hook before each HEAD and each GET of an object. If
// the hook fails, the request does.
class HookedBucket final : public arrow::fs::SubTreeFileSystem {
 public:
  using Hook = std::function<arrow::Status(std::string_view method)>;
  using File = arrow::Result<std::shared_ptr<arrow::io::RandomAccessFile>>;

  explicit HookedBucket(const ArrowSystem& s3) : SubTreeFileSystem("lake", s3) {}

  void SetHook(Hook hook);
  void AfterNextHead(Hook hook);
  arrow::Status CallHook(std::string_view method);

  File OpenInputFile(const std::string& path) override;
  File OpenInputFile(const arrow::fs::FileInfo& info) override;
  using SubTreeFileSystem::GetFileInfo;
  arrow::Result<arrow::fs::FileInfoVector> GetFileInfo(
      const arrow::fs::FileSelector& selector) override;

 private:
  File Hooked(File opened);

  std::mutex mutex_;
  Hook hook_;
  Hook after_head_;
};

class ArrowTest : public testing::Test {
 protected:
  ArrowTest();

  // The bucket holds these, and their dates have settled.
  static example::SalesDataset Sales(const std::string& format) {
    return {format, format, 12, 20'000};
  }
  static std::string NewObject();  // the path of an unused object with ObjectBytes('a')

  static example::S3Origin& origin();
  static example::Traffic Traffic() { return origin().TakeTraffic(); }

  // Closes the cache, and opens it again with `options_` and `adapter_`. Returns the traffic up to
  // now, which then includes all the work in the background.
  example::Traffic Restart();

  // Writes past the cache.
  void Put(const std::string& path, const std::string& bytes) const { Write(*plain_, path, bytes); }
  static void Write(arrow::fs::FileSystem& system, const std::string& path,
                    const std::string& bytes);

  // Opens the file through the cache, and reads all of it. Returns a failure's message instead.
  std::string Read(const std::string& path) const;
  std::string EtagOf(const std::string& path) const;  // asks past the cache
  uint64_t CachedBytes();                             // without the adapter's records

  TempDir directory_;
  Options options_;
  ArrowOptions adapter_;
  ArrowSystem plain_;
  std::shared_ptr<HookedBucket> bucket_;
  std::shared_ptr<DataCache> cache_;
  ArrowSystem cached_;
};

}  // namespace datacache::test
