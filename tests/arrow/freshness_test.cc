// The freshness rules under Arrow.
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <thread>

#include <arrow/filesystem/s3fs.h>
#include <arrow/util/key_value_metadata.h>

#include "lake.h"

namespace datacache::test {
namespace {

constexpr std::chrono::hours kHour{1};

class ArrowRules : public ArrowTest {
 protected:
  void Use(const FreshnessRule& rule) {
    adapter_.freshness = {rule};
    Restart();
  }

  size_t CountFilesBeside(const std::string& path) const {
    arrow::fs::FileSelector selector;
    selector.base_dir = arrow::fs::FileInfo(path).dir_name();
    selector.allow_not_found = true;
    return ValueOf(cached_->GetFileInfo(selector)).size();
  }
};

// What Arrow's client says of a port that is ours, but on which nothing listens.
arrow::Status ErrorOfAServerThatIsDown() {
  const int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in address{
      .sin_family = AF_INET, .sin_port = 0, .sin_addr = {htonl(INADDR_LOOPBACK)}, .sin_zero = {}};
  socklen_t size = sizeof(address);
  if (bind(holder, reinterpret_cast<sockaddr*>(&address), size) != 0 ||
      getsockname(holder, reinterpret_cast<sockaddr*>(&address), &size) != 0) {
    throw std::runtime_error("cannot get a port");
  }
  auto options = arrow::fs::S3Options::FromAccessKey("owner", "owner-secret");
  options.region = "us-east-1";
  options.scheme = "http";
  options.endpoint_override = "127.0.0.1:" + std::to_string(ntohs(address.sin_port));
  options.retry_strategy = arrow::fs::S3RetryStrategy::GetAwsStandardRetryStrategy(1);
  arrow::Status error =
      ValueOf(arrow::fs::S3FileSystem::Make(options))->OpenInputFile("lake/a").status();
  close(holder);
  return error;
}

TEST_F(ArrowRules, ATrustedDatasetNeedsNoRequestAfterARestart) {
  const uint64_t answer = ScanSales(plain_, Sales("parquet"));
  for (const Freshness freshness : {Freshness::kImmutable, Freshness::kMaxAge}) {
    Check(cache_->Clear());
    Use({.freshness = freshness, .max_age = kHour, .listing_max_age = kHour});
    EXPECT_EQ(ScanSales(cached_, Sales("parquet")), answer);
    const example::Traffic cold = Traffic();
    EXPECT_EQ(cold.request_count == cold.object_get_count + 1, freshness == Freshness::kImmutable);
    Restart();
    EXPECT_EQ(ScanSales(cached_, Sales("parquet")), answer);
    EXPECT_EQ(Traffic().request_count, 0U);
  }
}

TEST_F(ArrowRules, AMissThatFindsAnotherVersionFailsAndTheNextOpenAsks) {
  Use({.freshness = Freshness::kMaxAge, .max_age = kHour});
  const std::string path = NewObject();
  ValueOf(ValueOf(cached_->OpenInputFile(path))->ReadAt(0, 1));
  Put(path, ObjectBytes('b'));
  EXPECT_TRUE(Read(path).ends_with("has changed since it was opened; open it again"));
  EXPECT_TRUE(Read(path) == ObjectBytes('b'));
}

TEST_F(ArrowRules, AVersionThatADeleteHasOvertakenIsNotRemembered) {
  Use({.freshness = Freshness::kMaxAge, .max_age = kHour});
  const std::string path = NewObject();
  bucket_->AfterNextHead([&](std::string_view) { return cached_->DeleteFile(path); });
  EXPECT_TRUE(cached_->OpenInputFile(path).ok());
  EXPECT_FALSE(cached_->OpenInputFile(path).ok());
}

TEST_F(ArrowRules, AFailedMissDropsAnImmutableFileOnlyIfItHasChanged) {
  Use({.freshness = Freshness::kImmutable});
  const std::string path = NewObject();
  ValueOf(ValueOf(cached_->OpenInputFile(path))->ReadAt(0, 1));
  bucket_->SetHook([](std::string_view) { return arrow::Status::IOError("ACCESS_DENIED"); });
  EXPECT_EQ(Read(path), "IOError: ACCESS_DENIED");
  EXPECT_EQ(CachedBytes(), uint64_t{kBlock});
  bucket_->SetHook({});
  const auto file = ValueOf(cached_->OpenInputFile(path));
  Put(path, "short");
  EXPECT_FALSE(file->ReadAt(kBlock, 1).ok());
  EXPECT_EQ(CachedBytes(), 0U);
  EXPECT_EQ(Read(path), "short");
}

TEST_F(ArrowRules, AListingThatContradictsATrustedVersionWins) {
  Use({.freshness = Freshness::kMaxAge, .max_age = kHour});
  const std::string path = NewObject();
  Read(path);
  Put(path, "short");
  EXPECT_TRUE(Read(path) == ObjectBytes('a'));
  EXPECT_EQ(ValueOf(ValueOf(cached_->OpenInputFile(ValueOf(plain_->GetFileInfo(path))))->GetSize()),
            5);
}

TEST_F(ArrowRules, AnUnreachableOriginIsStoodInForButARefusalIsNot) {
  Use({.serve_if_unreachable = true});
  const std::string path = NewObject();
  Read(path);
  EXPECT_EQ(CountFilesBeside(path), 1U);
  const arrow::Status down = ErrorOfAServerThatIsDown();
  const arrow::Status refused =
      example::ConnectToS3(origin().endpoint(), "lister")->OpenInputFile("lake/" + path).status();

  bucket_->SetHook([&](std::string_view) { return arrow::Status(down); });
  EXPECT_TRUE(Read(path) == ObjectBytes('a'));
  EXPECT_EQ(CountFilesBeside(path), 1U);
  bucket_->SetHook([&](std::string_view) { return arrow::Status(refused); });
  EXPECT_EQ(Read(path), refused.ToString());
  bucket_->SetHook([&](std::string_view) { return arrow::Status(down); });
  EXPECT_EQ(Read(path), down.ToString());
}

TEST_F(ArrowRules, CacheControlOfTheObjectDecides) {
  Use({.freshness = Freshness::kCacheControl});
  for (const char* const directive : {"max-age=600", "no-cache", "no-store"}) {
    const auto stream = ValueOf(plain_->OpenOutputStream(
        directive, arrow::key_value_metadata({"Cache-Control"}, {directive})));
    Check(stream->Write("text"));
    Check(stream->Close());
  }
  std::this_thread::sleep_for(std::chrono::seconds(2));  // the dates are the server's
  const auto warm_request_count = [&](const std::string& path) {
    Read(path);
    Traffic();
    EXPECT_EQ(Read(path), "text");
    return Traffic().request_count;
  };
  EXPECT_EQ(warm_request_count("max-age=600"), 0U);
  EXPECT_EQ(warm_request_count("no-cache"), 1U);
  EXPECT_EQ(warm_request_count("no-store"), 2U);
}

TEST_F(ArrowRules, EachChangeThroughTheCacheIsSeenAtOnce) {
  Use({.freshness = Freshness::kImmutable, .listing_max_age = kHour});
  const std::string path = "changes/file";
  const std::string other = "changes/other";
  const auto expect = [&](const std::string& bytes, size_t file_count) {
    const std::string read = Read(path);
    EXPECT_EQ(read.starts_with("IOError: Path does not exist") ? "gone" : read, bytes);
    EXPECT_EQ(CountFilesBeside(path), file_count);
  };
  Write(*cached_, path, "one");
  expect("one", 1);
  Write(*cached_, path, "two");
  expect("two", 1);
  Write(*cached_, other, "six");
  Check(cached_->CopyFile(other, path));
  expect("six", 2);
  Put(other, "ten");
  Check(cached_->Move(other, path));
  expect("ten", 1);
  for (const std::function<arrow::Status()>& remove : std::vector<std::function<arrow::Status()>>{
           [&] { return cached_->DeleteFile(path); }, [&] { return cached_->DeleteFiles({path}); },
           [&] { return cached_->DeleteDirContents("changes"); },
           [&] { return cached_->DeleteDirContentsAsync("changes").status(); },
           [&] { return cached_->DeleteDir("changes"); }}) {
    Write(*cached_, path, "new");
    expect("new", 1);
    Check(remove());
    expect("gone", 0);
  }
}

}  // namespace
}  // namespace datacache::test
