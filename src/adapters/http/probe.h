#pragma once

#include <memory>
#include <optional>

#include "adapters/http/engine.h"
#include "adapters/http/object_version.h"

namespace datacache::internal {

// Learns an object's size and version. It asks with HEAD, then for the first byte, and last for the
// whole body. That is needed if the size is not to be had otherwise, and if the object has no
// version to hold later requests to.
class Probe final : public Exchange {
 public:
  struct Wishes {
    bool is_immutable = false;  // so it needs no version
    bool wants_only_head = false;
    bool can_skip_download = false;  // if the size is known; the caller may have the bytes cached
    const ObjectVersion* known = nullptr;  // whose size holds if the server describes it again
  };

  Probe(HttpEngine& engine, const Address& address, Wishes wishes);

  const std::string& origin() const override { return address_.origin; }
  Request Begin() override;
  bool OnResponse(const Response& response) override;
  bool OnBody(std::span<const std::byte> bytes) override;
  Result<bool> Finish(const Response& response) override;

  // These hold once it is done.
  const Response& response() const { return response_; }
  const ObjectVersion& version() const { return *version_; }
  bool is_the_known_version() const { return is_known_; }
  const std::shared_ptr<Download>& download() const { return download_; }  // or null

 private:
  enum class Step { kHead, kFirstByte, kWholeBody };

  // Each returns whether the probe is done with this response, or else sets the next step.
  Result<bool> Judge(const Response& response);
  Result<bool> JudgeSuccess(const Response& response);
  bool GoOnWith(Step step);

  bool DescribesKnown(const Response& response) const;
  Result<bool> NeedsDecoding(const Response& response) const;

  HttpEngine& engine_;
  const Address& address_;
  Wishes wishes_;
  Step step_;
  Result<bool> verdict_ = false;
  Response response_;
  std::optional<ObjectVersion> version_;
  bool is_known_ = false;
  std::shared_ptr<Download> download_;
};

}  // namespace datacache::internal
