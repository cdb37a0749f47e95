// The file system that Arrow sees. Opens for reading go through the cache, and changes tell it what
// to forget.
#include <arrow/util/future.h>

#include "adapters/arrow/arrow_errors.h"
#include "adapters/arrow/arrow_listing.h"
#include "adapters/arrow/arrow_output.h"
#include "adapters/arrow/open_ahead.h"
#include "datacache/arrow.h"

namespace datacache {
namespace internal {
namespace {

using arrow::fs::FileInfo;
using arrow::fs::FileInfoVector;
using arrow::fs::FileSelector;

class CachingArrowSystem final : public arrow::fs::FileSystem {
 public:
  using InputFile = arrow::Result<std::shared_ptr<arrow::io::RandomAccessFile>>;
  using InputStream = arrow::Result<std::shared_ptr<arrow::io::InputStream>>;
  using OutputStream = arrow::Result<std::shared_ptr<arrow::io::OutputStream>>;
  using Metadata = std::shared_ptr<const arrow::KeyValueMetadata>;

  explicit CachingArrowSystem(const std::shared_ptr<ArrowOrigin>& origin)
      : FileSystem(origin->system()->io_context()),
        origin_(origin),
        inner_(*origin->system()),
        ahead_(origin) {
    default_async_is_sync_ = false;
  }

  using FileSystem::CreateDir;
  using FileSystem::DeleteDirContents;
  using FileSystem::Equals;
  using FileSystem::OpenAppendStream;
  using FileSystem::OpenOutputStream;

  // Not the wrapped one's name, because Arrow casts a file system by its name.
  std::string type_name() const override { return "datacache"; }

  bool Equals(const FileSystem& other) const override {
    const auto* const peer = dynamic_cast<const CachingArrowSystem*>(&other);
    return peer != nullptr && &peer->origin_->cache() == &origin_->cache() &&
           peer->origin_->options().name_prefix == origin_->options().name_prefix &&
           peer->inner_.Equals(inner_);
  }

  arrow::Result<std::string> NormalizePath(std::string path) override {
    return inner_.NormalizePath(std::move(path));
  }
  arrow::Result<std::string> PathFromUri(const std::string& uri) const override {
    return inner_.PathFromUri(uri);
  }
  arrow::Result<std::string> MakeUri(std::string path) const override {
    return inner_.MakeUri(std::move(path));
  }

  // ---- Listings

  arrow::Result<FileInfo> GetFileInfo(const std::string& path) override {
    return inner_.GetFileInfo(path);
  }
  arrow::Result<FileInfoVector> GetFileInfo(const std::vector<std::string>& paths) override {
    return Noted(inner_.GetFileInfo(paths));
  }
  arrow::Result<FileInfoVector> GetFileInfo(const FileSelector& selector) override {
    return CatchForArrow([&] { return Noted(ListOrRecall(*origin_, selector)); });
  }

  // S3 lists on the I/O pool, so a thread of that pool must not wait for a listing.
  arrow::fs::FileInfoGenerator GetFileInfoGenerator(const FileSelector& selector) override {
    return inner_.GetFileInfoGenerator(selector);
  }

  // ---- Reading

  InputFile OpenInputFile(const std::string& path) override {
    ARROW_ASSIGN_OR_RAISE(auto file, OpenCached(FileInfo(path)));
    return file ? file : inner_.OpenInputFile(path);
  }
  InputFile OpenInputFile(const FileInfo& info) override {
    ARROW_ASSIGN_OR_RAISE(auto file, OpenCached(info));
    return file ? file : inner_.OpenInputFile(info);
  }
  InputStream OpenInputStream(const std::string& path) override {
    ARROW_ASSIGN_OR_RAISE(auto file, OpenCached(FileInfo(path)));
    return file ? InputStream(file) : inner_.OpenInputStream(path);
  }
  InputStream OpenInputStream(const FileInfo& info) override {
    ARROW_ASSIGN_OR_RAISE(auto file, OpenCached(info));
    return file ? InputStream(file) : inner_.OpenInputStream(info);
  }

  // ---- Changes. One that fails may have happened all the same.

  OutputStream OpenOutputStream(const std::string& path, const Metadata& metadata) override {
    return CatchForArrow([&]() -> OutputStream {
      const auto& choose = origin_->options().write_options;
      std::optional<WriteOptions> caching = choose ? choose(path) : std::nullopt;
      // If an immutable file is replaced after all, a reader could meanwhile cache the old bytes
      // under the id that the new ones get.
      if (caching && origin_->RuleOf(path).freshness == Freshness::kImmutable &&
          inner_.OpenInputFile(path).ok())
        caching.reset();
      ARROW_ASSIGN_OR_RAISE(auto stream, inner_.OpenOutputStream(path, metadata));
      return NewArrowOutput(origin_, path, std::move(stream), caching);
    });
  }

  OutputStream OpenAppendStream(const std::string& path, const Metadata& metadata) override {
    ARROW_ASSIGN_OR_RAISE(auto stream, inner_.OpenAppendStream(path, metadata));
    return NewArrowOutput(origin_, path, std::move(stream), std::nullopt);
  }

  arrow::Status CreateDir(const std::string& path, bool recursive) override {
    arrow::Status status = inner_.CreateDir(path, recursive);
    origin_->ForgetListings();
    return status;
  }

  arrow::Status DeleteDir(const std::string& path) override {
    return AfterDirectoryChange(inner_.DeleteDir(path), path);
  }
  arrow::Status DeleteDirContents(const std::string& path, bool missing_dir_ok) override {
    return AfterDirectoryChange(inner_.DeleteDirContents(path, missing_dir_ok), path);
  }
  arrow::Status DeleteRootDirContents() override {
    return AfterDirectoryChange(inner_.DeleteRootDirContents(), "");
  }

  arrow::Future<> DeleteDirContentsAsync(const std::string& path, bool missing_dir_ok) override {
    const auto forget = [origin = origin_, path](arrow::Status status = {}) {
      origin->ForgetDirectory(path);
      return status;
    };
    return inner_.DeleteDirContentsAsync(path, missing_dir_ok)
        .Then([forget] { return forget(); },
              [forget](const arrow::Status& error) { return forget(error); });
  }

  arrow::Status DeleteFile(const std::string& path) override {
    return AfterFileChange(inner_.DeleteFile(path), path);
  }

  arrow::Status DeleteFiles(const std::vector<std::string>& paths) override {
    arrow::Status status = inner_.DeleteFiles(paths);
    for (const std::string& path : paths) origin_->ForgetFile(path);
    return status;
  }

  arrow::Status CopyFile(const std::string& from, const std::string& to) override {
    return AfterFileChange(inner_.CopyFile(from, to), to);
  }

  arrow::Status Move(const std::string& from, const std::string& to) override {
    arrow::Status status = inner_.Move(from, to);
    const bool is_directory =
        origin_->keeps_versions() && inner_.GetFileInfo(to).ValueOr(FileInfo()).IsDirectory();
    for (const std::string& path : {from, to})
      is_directory ? origin_->ForgetDirectory(path) : origin_->ForgetFile(path);
    return status;
  }

 private:
  // Returns null if the wrapped file system must open the file itself, or refuse to.
  InputFile OpenCached(const FileInfo& info) {
    if (!info.IsFile() && info.type() != arrow::fs::FileType::Unknown) return nullptr;
    return CatchForArrow([&]() -> InputFile {
      const arrow::Result<ArrowOpening> opening = ahead_.Open(info);
      if (opening.status().IsNotImplemented()) return nullptr;  // it may have only streams
      ARROW_RETURN_NOT_OK(opening.status());
      return opening->NewFile();
    });
  }

  arrow::Result<FileInfoVector> Noted(arrow::Result<FileInfoVector> infos) {
    if (infos.ok()) ahead_.OnListing(*infos);
    return infos;
  }

  arrow::Status AfterFileChange(arrow::Status status, const std::string& path) {
    origin_->ForgetFile(path);
    return status;
  }

  arrow::Status AfterDirectoryChange(arrow::Status status, const std::string& path) {
    origin_->ForgetDirectory(path);
    return status;
  }

  const std::shared_ptr<ArrowOrigin> origin_;
  FileSystem& inner_;
  OpenAhead ahead_;
};

}  // namespace
}  // namespace internal

arrow::Result<std::shared_ptr<arrow::fs::FileSystem>> WrapArrowFileSystem(
    std::shared_ptr<DataCache> cache, std::shared_ptr<arrow::fs::FileSystem> inner,
    ArrowOptions options) {
  if (!cache || !inner)
    return arrow::Status::Invalid("WrapArrowFileSystem got a null ",
                                  cache ? "file system" : "cache");
  ARROW_RETURN_NOT_OK(internal::ToArrow(internal::ValidateRules(options.freshness)));
  const auto origin = std::make_shared<internal::ArrowOrigin>(std::move(cache), std::move(inner),
                                                              std::move(options));
  if (origin->base().type_name() == "datacache")
    return arrow::Status::Invalid("This file system has a cache already; wrap the one inside it");
  return std::make_shared<internal::CachingArrowSystem>(origin);
}

}  // namespace datacache
