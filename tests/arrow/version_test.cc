// Objects that change.
#include <map>

#include <arrow/buffer.h>

#include "lake.h"

namespace datacache::test {
namespace {

class ArrowVersions : public ArrowTest {
 protected:
  // Every stored block must have the bytes of the version that it is stored under.
  void ExpectOnlyStored(const std::map<std::string, std::string>& bytes_by_etag) {
    Check(cache_->Flush());
    for (const FileSelection& cached : ValueOf(cache_->block_cache().ListFiles()).files) {
      const std::string& etag = cached.file.etag;  // follows the endpoint
      const std::string& expected = bytes_by_etag.at(etag.substr(etag.find('"')));
      for (const auto [start, length] : cached.ranges) {
        for (uint64_t offset = start; offset < start + length; offset += kBlock) {
          std::string bytes(std::min<uint64_t>(kBlock, start + length - offset), 0);
          Check(cache_->block_cache().Read({cached.file, offset / kBlock}, 0,
                                           std::as_writable_bytes(std::span(bytes))));
          EXPECT_TRUE(bytes == expected.substr(offset, kBlock)) << etag << " at " << offset;
        }
      }
    }
  }
};

// An open and four reads make nine requests.
TEST_F(ArrowVersions, AnOverwriteBeforeAnyRequestGivesOneVersionOrAnError) {
  options_.scan.max_read_ahead_bytes = 0;
  Restart();
  for (const int64_t new_bytes : {kObjectBytes, kObjectBytes + 9, kBlock + 1}) {
    for (int moment = 0; moment < 9; ++moment) {
      SCOPED_TRACE(testing::Message() << new_bytes << " bytes before request " << moment);
      const std::string path = NewObject();
      const std::string now = ObjectBytes('b', new_bytes);
      const std::string old_etag = EtagOf(path);
      int request_count = 0;
      bucket_->SetHook([&](std::string_view) {
        if (request_count++ == moment) Put(path, now);
        return arrow::Status();
      });
      const auto file = ValueOf(cached_->OpenInputFile(path));
      const std::string opened = moment == 0 ? now : ObjectBytes('a');
      bool has_failed = false;
      for (int64_t offset = 0; offset < kObjectBytes && offset < std::ssize(opened);
           offset += kBlock) {
        const auto block = file->ReadAt(offset, kBlock);
        has_failed |= !block.ok();
        EXPECT_TRUE(!block.ok() ||
                    (*block)->ToString() == opened.substr(static_cast<size_t>(offset), kBlock));
      }
      EXPECT_EQ(has_failed, moment > 0);
      bucket_->SetHook({});
      EXPECT_TRUE(Read(path) == now);
      // The new version is stored too if its date has settled meanwhile.
      ExpectOnlyStored({{old_etag, ObjectBytes('a')}, {EtagOf(path), now}});
      Check(cache_->Clear());
    }
  }
}

TEST_F(ArrowVersions, ASmallFileThatIsFetchedWholeIsProvedByItsEtag) {
  const std::string path = NewObject();
  EXPECT_TRUE(Read(path) == ObjectBytes('a'));
  EXPECT_EQ(Traffic().request_count, 2U);  // the open's HEAD, and the GET
  EXPECT_EQ(CachedBytes(), uint64_t{kObjectBytes});

  Check(cache_->Clear());
  const auto file = ValueOf(cached_->OpenInputFile(path));
  Put(path, ObjectBytes('b'));
  EXPECT_EQ(file->ReadAt(0, kObjectBytes).status().message(),
            "'" + path + "' has changed since it was opened; open it again");
  EXPECT_EQ(CachedBytes(), 0U);
}

TEST_F(ArrowVersions, TwoOverwritesWithinASecondAreBothSeenThroughAnOldListing) {
  const std::string path = NewObject();
  const arrow::fs::FileInfo listed = ValueOf(cached_->GetFileInfo(path));
  for (const char letter : {'a', 'b', 'c', 'b'}) {
    if (letter != 'a') Put(path, ObjectBytes(letter));
    const auto buffer = ValueOf(ValueOf(cached_->OpenInputFile(listed))->Read(kObjectBytes));
    EXPECT_TRUE(buffer->ToString() == ObjectBytes(letter)) << letter;
  }
}

// Within one second, the object gets back both its ETag and its date.
TEST_F(ArrowVersions, AnObjectThatChangesAndChangesBackDuringAFetchLeavesNothing) {
  const std::string settled = NewObject();
  const std::string fresh = NewObject();
  for (const std::string& path : {settled, fresh}) {
    if (path == fresh) Put(path, ObjectBytes('a'));
    const auto file = ValueOf(cached_->OpenInputFile(path));
    bucket_->SetHook([&](std::string_view method) {
      Put(path, ObjectBytes(method == "GET" ? 'b' : 'a'));
      return arrow::Status();
    });
    EXPECT_TRUE(!file->ReadAt(0, kObjectBytes).ok() || path == fresh);
    bucket_->SetHook({});
    Put(path, ObjectBytes('a'));
    EXPECT_EQ(CachedBytes(), 0U);
    EXPECT_TRUE(Read(path) == ObjectBytes('a'));
    Check(cache_->Clear());  // the date may have settled before that read
  }
}

TEST_F(ArrowVersions, AReadThatDoesNotFillNeverMixesCachedAndNewBytes) {
  const std::string path = NewObject();
  ValueOf(ValueOf(cached_->OpenInputFile(path))->ReadAt(0, 1));
  adapter_.read_options = [](const std::string&) { return ReadOptions{.fill = Fill::kNone}; };
  Restart();
  const auto file = ValueOf(cached_->OpenInputFile(path));
  Put(path, ObjectBytes('b'));
  EXPECT_EQ(file->ReadAt(0, kObjectBytes).status().message(),
            "'" + path + "' has changed since it was opened; open it again");
}

TEST_F(ArrowVersions, NamesAreUrlsAndOtherEndpointsAndPrefixesShareNothing) {
  adapter_.freshness = {{.pattern = "s3://lake/objects/", .freshness = Freshness::kImmutable}};
  Restart();
  const std::string path = NewObject();
  const auto fetches = [&](const std::string& endpoint) {
    cached_ = ValueOf(WrapArrowFileSystem(cache_, example::ConnectToS3(endpoint), adapter_));
    Traffic();
    EXPECT_TRUE(Read("lake/" + path) == ObjectBytes('a'));
    return Traffic().request_count > 0;
  };
  Read(path);
  const std::string endpoint = origin().endpoint();
  EXPECT_FALSE(fetches(endpoint));
  EXPECT_TRUE(fetches("localhost" + endpoint.substr(endpoint.find(':'))));
  Check(cache_->Invalidate("s3://lake/" + path));
  EXPECT_TRUE(fetches(endpoint));
  adapter_.name_prefix = "tenant/";
  EXPECT_TRUE(fetches(endpoint));
  EXPECT_FALSE(fetches(endpoint));
}

}  // namespace
}  // namespace datacache::test
