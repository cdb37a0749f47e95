#include "adapters/arrow/arrow_file.h"
#include "adapters/arrow/arrow_source.h"
#include "datacache/arrow.h"
#include "model/file_version.h"

namespace datacache {

arrow::Result<std::shared_ptr<arrow::io::RandomAccessFile>> WrapArrowFile(
    DataCache& cache, std::shared_ptr<arrow::io::RandomAccessFile> inner, FileId id,
    std::function<arrow::Status()> check_version, ReadOptions options) {
  if (!inner) return arrow::Status::Invalid("WrapArrowFile got a null file");
  if (!check_version && internal::HasVersion(id) && !id.immutable) {
    return arrow::Status::Invalid("WrapArrowFile needs check_version for '", id.name,
                                  "', since its FileId is not immutable");
  }
  ARROW_ASSIGN_OR_RAISE(const int64_t size_bytes, inner->GetSize());
  if (size_bytes < 0 || static_cast<uint64_t>(size_bytes) != id.size_bytes) {
    return arrow::Status::Invalid("'", id.name, "' has ", size_bytes,
                                  " bytes, but its FileId says ", id.size_bytes);
  }
  const arrow::io::IOContext context = inner->io_context();
  internal::ArrowSource::VersionCheck check;
  if (check_version) check = [ask = std::move(check_version)](auto /*fetched*/) { return ask(); };
  auto source = std::make_shared<internal::ArrowSource>(
      id.name, [inner] { return inner; }, std::move(check), context.stop_token());
  internal::ArrowFileHooks hooks;
  hooks.read_metadata = [inner] { return inner->ReadMetadata(); };
  hooks.close = [file = std::move(inner)] { return file->Close(); };
  return internal::NewArrowFile(cache, {std::move(id), std::move(source)}, std::move(options),
                                context, std::move(hooks));
}

}  // namespace datacache
