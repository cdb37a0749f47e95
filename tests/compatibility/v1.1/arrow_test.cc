// The adapter for Arrow, which release 1.1 added.
#include <fstream>

#include <arrow/buffer.h>
#include <arrow/filesystem/localfs.h>
#include <arrow/io/memory.h>
#include <datacache/arrow.h>

#include "../v1/host.h"

namespace datacache::v1 {
namespace {

TEST(ApiV11, AnArrowFileSystemWritesAndReadsThroughTheCache) {
  const Scratch scratch;
  const std::shared_ptr<DataCache> cache = Take(DataCache::Open({}));
  ArrowOptions options;
  ExpectFields(options, options.read_options, options.write_options, options.name_prefix,
               options.freshness);
  options.read_options = [](const std::string&) { return ReadOptions{.table = "t"}; };
  options.write_options = [](const std::string&) { return WriteOptions{.table = "t"}; };
  options.name_prefix = "tenant:";
  options.freshness = {{.freshness = Freshness::kImmutable}};
  const std::shared_ptr<arrow::fs::FileSystem> system =
      WrapArrowFileSystem(cache, std::make_shared<arrow::fs::LocalFileSystem>(), options)
          .ValueOrDie();

  const std::string path = std::filesystem::path(scratch.path) / "file";
  const auto stream = system->OpenOutputStream(path).ValueOrDie();
  ASSERT_TRUE(stream->Write("old").ok() && stream->Close().ok());
  std::ofstream(path) << "new";
  const auto read = [&] {
    return system->OpenInputFile(path).ValueOrDie()->Read(9).ValueOrDie()->ToString();
  };
  EXPECT_EQ(read(), "old");
  Check(cache->Invalidate("tenant:" + path));
  EXPECT_EQ(read(), "new");
}

TEST(ApiV11, AnArrowFileIsReadThroughTheCache) {
  const auto cache = Take(DataCache::Open({}));
  int check_count = 0;
  const auto check = [&] {
    ++check_count;
    return arrow::Status::OK();
  };
  const auto inner = std::make_shared<arrow::io::BufferReader>(arrow::Buffer::FromString("text"));
  const std::shared_ptr<arrow::io::RandomAccessFile> file =
      WrapArrowFile(*cache, inner, FileId{"a", 4, 1}, check, ReadOptions{}).ValueOrDie();
  for (int pass = 0; pass < 2; ++pass) EXPECT_EQ(file->ReadAt(1, 2).ValueOrDie()->ToString(), "ex");
  EXPECT_EQ(check_count, 1);
}

}  // namespace
}  // namespace datacache::v1
