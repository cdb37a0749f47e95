#pragma once

#include <functional>
#include <memory>
#include <string>

#include "adapters/common/one_at_a_time.h"
#include "adapters/http/engine.h"
#include "adapters/http/object_version.h"
#include "base/sync/mutex.h"
#include "datacache/source.h"

namespace datacache::internal {

// Reads one version of an object with range requests. Until the server has shown that it honours
// ranges, only one request is sent at a time. If that request brings the whole object, all reads
// are served from the download. Thread-safe. No lock is taken under its mutex.
class RangeSource final : public Source {
 public:
  // What the reads so far have shown about the server.
  struct Knowledge {
    std::string target;  // the last redirect's target, which saves a round trip until it expires
    bool honours_ranges = false;
    std::shared_ptr<Download> download{};
  };

  // `on_changed` is called when a read finds another version. It may be empty.
  RangeSource(std::shared_ptr<HttpEngine> engine, Address address, ObjectVersion version,
              Knowledge knowledge, std::function<void()> on_changed)
      : engine_(std::move(engine)),
        address_(std::move(address)),
        version_(std::move(version)),
        on_changed_(std::move(on_changed)),
        knowledge_(std::move(knowledge)) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override;
  Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context) override;

 private:
  Knowledge knowledge() const;
  Status ReadSome(std::vector<ReadRequest>& requests, const CallContext& context);
  Status Ask(std::vector<ReadRequest>& requests, size_t count,
             const std::shared_ptr<DownloadSpace>& space, const CallContext& context);

  const std::shared_ptr<HttpEngine> engine_;
  const Address address_;
  const ObjectVersion version_;
  const std::function<void()> on_changed_;
  OneAtATime lone_requests_;
  mutable Mutex mutex_;
  Knowledge knowledge_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
