#pragma once

#include <functional>
#include <memory>

#include <arrow/io/interfaces.h>

#include "adapters/common/one_at_a_time.h"
#include "datacache/source.h"

namespace datacache::internal {

// Reads one of Arrow's files for the cache. Its errors are thrown as ArrowFailure. Thread-safe.
//
// Arrow's reads name no version. So the version is learnt before the file is opened, and is checked
// again after each fetch. Bytes that were fetched between two equal answers belong to that version.
class ArrowSource final : public Source {
 public:
  using Opener = std::function<arrow::Result<std::shared_ptr<arrow::io::RandomAccessFile>>()>;
  using VersionCheck = std::function<arrow::Status(std::span<const ReadRequest> fetched)>;

  // Makes this thread's fetches end early when `token` is stopped, until it is destroyed.
  class StopScope {
   public:
    explicit StopScope(const arrow::StopToken& token);
    ~StopScope();
    StopScope(const StopScope&) = delete;
    StopScope& operator=(const StopScope&) = delete;

   private:
    const arrow::StopToken* const outer_;
  };

  // `open` is called for each miss, until one has passed its check. `check_version` may be null.
  // Neither may own the cache.
  ArrowSource(std::string name, Opener open, VersionCheck check_version, arrow::StopToken stop)
      : name_(std::move(name)),
        open_(std::move(open)),
        check_version_(std::move(check_version)),
        stop_(std::move(stop)) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override;
  Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context) override;
  bool WatchesContext() const override { return false; }  // a request cannot be abandoned

 private:
  const std::string name_;
  const Opener open_;
  const VersionCheck check_version_;
  const arrow::StopToken stop_;
  OneAtATime opening_;
  std::shared_ptr<arrow::io::RandomAccessFile> file_;  // set once, in a turn of opening_
};

arrow::Status ChangedWhileOpen(const std::string& name);

}  // namespace datacache::internal
