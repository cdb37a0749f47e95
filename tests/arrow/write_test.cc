// Writes that go through the cache.
#include "lake.h"

namespace datacache::test {
namespace {

class ArrowWrites : public ArrowTest {
 protected:
  ArrowWrites() {
    adapter_.write_options = [](const std::string& path) -> std::optional<WriteOptions> {
      if (path.starts_with("uncached")) return std::nullopt;
      return WriteOptions{.table = "written"};
    };
    Restart();
  }
};

// Arrow uploads in parts of 10 MiB.
TEST_F(ArrowWrites, AreWarmAtOnceWhateverTheirNumberOfParts) {
  for (const int64_t size_bytes : {1, 300'000, 10 << 20, (20 << 20) + 5}) {
    const std::string bytes = ObjectBytes('w', size_bytes);
    Write(*cached_, "written", bytes);
    Traffic();
    EXPECT_TRUE(Read("written") == bytes);
    EXPECT_EQ(Traffic().object_get_count, 0U) << size_bytes;
  }
  Check(cache_->InvalidateTable("written"));
  Write(*cached_, "uncached", "text");
  EXPECT_EQ(CachedBytes(), 0U);
  EXPECT_EQ(Read("uncached"), "text");
}

TEST_F(ArrowWrites, OfArrowsDatasetWriterAreWarmAtOnce) {
  example::SalesDataset sales{"new-sales", "parquet", 3, 20'000};
  for (const Freshness freshness : {Freshness::kCheck, Freshness::kImmutable}) {
    sales.directory += "-again";
    adapter_.freshness = {{.freshness = freshness}};
    Restart();
    WriteSales(cached_, sales);
    const uint64_t answer = ScanSales(plain_, sales);
    Traffic();
    EXPECT_EQ(ScanSales(cached_, sales), answer);
    EXPECT_EQ(Traffic().object_get_count, 0U);
  }
}

TEST_F(ArrowWrites, AreNotStoredUnderTheVersionOfAWriterThatFollowsAtOnce) {
  bucket_->SetHook([&](std::string_view) {
    Put("contested", "theirs");
    return arrow::Status();
  });
  Write(*cached_, "contested", "ours!!");
  bucket_->SetHook({});
  EXPECT_EQ(Read("contested"), "theirs");
}

TEST_F(ArrowWrites, ThatReplaceAnImmutableFileDropWhatWasReadMeanwhile) {
  adapter_.freshness = {{.freshness = Freshness::kImmutable}};
  Restart();
  Put("replaced", "old");
  const auto stream = ValueOf(cached_->OpenOutputStream("replaced"));
  EXPECT_EQ(Read("replaced"), "old");
  Check(stream->Write("new"));
  Check(stream->Close());
  EXPECT_EQ(Read("replaced"), "new");
}

TEST_F(ArrowWrites, ThatAreAbortedLeaveNothingAndThoseNeverClosedComplete) {
  adapter_.freshness = {{.freshness = Freshness::kImmutable}};
  Restart();
  auto stream = ValueOf(cached_->OpenOutputStream("aborted"));
  Check(stream->Write(ObjectBytes('w')));
  Check(stream->Abort());
  EXPECT_EQ(CachedBytes(), 0U);
  EXPECT_FALSE(cached_->OpenInputFile("aborted").ok());

  Check(ValueOf(cached_->OpenOutputStream("unclosed"))->Write("text"));
  Traffic();
  EXPECT_EQ(Read("unclosed"), "text");
  EXPECT_EQ(Traffic().request_count, 0U);
  EXPECT_EQ(ValueOf(plain_->GetFileInfo("unclosed")).size(), 4);
}

TEST_F(ArrowWrites, ThatTheOriginRefusesLeaveNothing) {
  adapter_.freshness = {{.freshness = Freshness::kImmutable}};
  const ArrowSystem lister = example::ConnectToS3(origin().endpoint(), "lister");
  const auto write = [&]() -> arrow::Status {
    ARROW_ASSIGN_OR_RAISE(
        const auto stream,
        ValueOf(WrapArrowFileSystem(cache_, lister, adapter_))->OpenOutputStream("lake/refused"));
    ARROW_RETURN_NOT_OK(stream->Write("text"));
    return stream->CloseAsync().status();
  };
  EXPECT_NE(write().message().find("ACCESS_DENIED"), std::string::npos);
  EXPECT_EQ(CachedBytes(), 0U);
}

}  // namespace
}  // namespace datacache::test
