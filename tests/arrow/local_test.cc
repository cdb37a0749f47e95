// A file system without ETags, on which an open file stays the same when its path is replaced.
#include <fstream>

#include <arrow/buffer.h>
#include <arrow/filesystem/localfs.h>

#include "lake.h"

namespace datacache::test {
namespace {

class ArrowLocal : public ArrowTest {
 protected:
  ArrowLocal() { Wrap({}); }

  void Wrap(const ArrowOptions& options) {
    cached_ = ValueOf(
        WrapArrowFileSystem(cache_, std::make_shared<arrow::fs::LocalFileSystem>(), options));
  }

  std::string Make(const std::string& name, const char* text, int age_hours = 1) const {
    const std::filesystem::path path = directory_.path() / name;
    create_directories(path.parent_path());
    std::ofstream(path) << text;
    last_write_time(path,
                    std::filesystem::file_time_type::clock::now() - std::chrono::hours(age_hours));
    return path;
  }
};

TEST_F(ArrowLocal, ADateIsAVersionOnceItHasSettled) {
  EXPECT_EQ(Read(Make("file", "new", -1)), "new");
  EXPECT_EQ(cache_->metrics().scan.reads.uncacheable_bytes, 3U);
  EXPECT_EQ(Read(Make("file", "one", 2)), "one");
  EXPECT_EQ(CachedBytes(), 3U);
  const auto file = ValueOf(cached_->OpenInputFile(Make("file", "two", 1)));
  const std::string path = Make("file", "six", 3);
  EXPECT_TRUE(file->Read(3).status().IsIOError());
  EXPECT_EQ(Read(path), "six");
}

TEST_F(ArrowLocal, AnUncachedFileIsStillReadWholeAfterItIsReplaced) {
  const std::string path = Make("file", "old", -1);
  const auto file = ValueOf(cached_->OpenInputFile(path));
  std::filesystem::rename(Make("other", "longer"), path);
  EXPECT_EQ(ValueOf(file->Read(9))->ToString(), "old");
}

TEST_F(ArrowLocal, AFileThatStoodInForAWhileIsNotReadOnceOursIsBack) {
  const std::string path = Make("file", "one");
  const auto file = ValueOf(cached_->OpenInputFile(path));
  std::filesystem::rename(path, path + ".away");
  Make("file", "two", 2);
  EXPECT_FALSE(file->ReadAt(0, 3).ok());
  std::filesystem::rename(path + ".away", path);
  EXPECT_EQ(ValueOf(file->ReadAt(0, 3))->ToString(), "one");
}

TEST_F(ArrowLocal, ARelativePathNamesTheFileOfTheWorkingDirectory) {
  Wrap({.freshness = {{.freshness = Freshness::kImmutable}}});
  const std::filesystem::path before = std::filesystem::current_path();
  for (const std::string folder : {"one", "two"}) {
    current_path(std::filesystem::path(Make(folder + "/file", folder.c_str())).parent_path());
    EXPECT_EQ(Read("file"), folder);
  }
  Write(*cached_, "./file", "six");
  EXPECT_EQ(Read("file"), "six");
  current_path(before);
}

TEST_F(ArrowLocal, ADirectoryThatIsMovedIntoPlaceIsSeenAtOnce) {
  Wrap({.freshness = {{.freshness = Freshness::kImmutable}}});
  const std::string path = Make("table/file", "old");
  EXPECT_EQ(Read(path), "old");
  Make("staged/file", "new");
  remove_all(directory_.path() / "table");
  Check(cached_->Move(directory_.path() / "staged", directory_.path() / "table"));
  EXPECT_EQ(Read(path), "new");
}

}  // namespace
}  // namespace datacache::test
