#include "io/posix_storage.h"

#include "base/return_if_error.h"
#include "base/text.h"
#include "io/posix_directory.h"
#include "io/ring_pool.h"

namespace datacache::internal {
namespace {

class PosixStorage final : public Storage {
 public:
  PosixStorage(std::unique_ptr<RingPool> rings, bool rings_only, CompletionFilter filter)
      : rings_(std::move(rings)),
        filter_(std::move(filter)),
        data_path_{rings_.get(), rings_only, filter_ ? &filter_ : nullptr} {}

  Result<std::unique_ptr<Directory>> OpenDirectory(const std::filesystem::path& path) override {
    Result<Descriptor> fd = OpenOrCreateDirectory(path);
    RETURN_IF_ERROR(fd);
    RETURN_IF_ERROR(LockOpenDirectory(fd->get(), path, LockMode::kExclusive));
    return std::unique_ptr<Directory>(new PosixDirectory(path, *std::move(fd), data_path_));
  }

  RingStats ring_stats() const override { return rings_ ? rings_->stats() : RingStats{}; }
  const IoPath* data_path() const override { return &data_path_; }

 private:
  std::unique_ptr<RingPool> rings_;
  CompletionFilter filter_;
  IoPath data_path_;
};

}  // namespace

Result<std::shared_ptr<Storage>> NewPosixStorage(IoEngine engine, Log& log,
                                                 CompletionFilter filter) {
  const bool forced = engine == IoEngine::kIoUring;
  std::unique_ptr<RingPool> rings;
  if (engine != IoEngine::kPread) {
    Result<std::unique_ptr<RingPool>> created = RingPool::Create(/*wait_for_ring=*/forced);
    if (created.ok()) {
      rings = *std::move(created);
    } else if (forced) {
      return Status(StatusCode::kUnsupported,
                    Concat("block_cache.io_engine is kIoUring, but ", created.status().message(),
                           "; use kAuto or kPread"));
    } else {
      log.Post(LogLevel::kInfo, Concat("using pread, because ", created.status().message()));
    }
  }
  return std::shared_ptr<Storage>(new PosixStorage(std::move(rings), forced, std::move(filter)));
}

}  // namespace datacache::internal
