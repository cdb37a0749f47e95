#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "adapters/http/engine.h"
#include "adapters/http/object_version.h"
#include "datacache/source.h"

namespace datacache::internal {

// Reads one version of an object with range requests.
class RangeSource final : public Source {
 public:
  struct Address {
    std::string url;     // as it was given
    std::string origin;  // of that URL
    std::string name;    // for messages
  };

  RangeSource(std::shared_ptr<HttpEngine> engine, Address address, ObjectVersion version,
              std::string final_url)
      : engine_(std::move(engine)),
        address_(std::move(address)),
        version_(std::move(version)),
        final_url_(std::move(final_url)) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override;
  Status ReadMany(std::span<const ReadRequest> requests, const CallContext& context) override;

 private:
  class RangeRead;

  const std::shared_ptr<HttpEngine> engine_;
  const Address address_;
  const ObjectVersion version_;
  std::mutex mutex_;
  std::string final_url_;  // where it last redirected to, which saves a round trip until it expires
};

}  // namespace datacache::internal
