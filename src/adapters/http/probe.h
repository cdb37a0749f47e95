#pragma once

#include <memory>
#include <optional>

#include "adapters/http/engine.h"
#include "adapters/http/object_version.h"

namespace datacache::internal {

// Finds an object's size and version. It tries a HEAD, then a GET of the first byte, and last a GET
// of the whole body. The whole body is needed if nothing else gives the size, or if the object has
// no version that later requests could be checked against.
class Probe final : public Exchange {
 public:
  struct Wishes {
    bool is_immutable = false;  // so it needs no version
    bool wants_only_head = false;
    bool can_skip_download = false;        // when the size is known, since the bytes may be cached
    const ObjectVersion* known = nullptr;  // a recorded version, reused if the server still has it
  };

  Probe(HttpEngine& engine, const Address& address, Wishes wishes);

  const std::string& origin() const override { return address_.origin; }
  Request Begin() override;
  bool OnResponse(const Response& response) override;
  bool OnBody(std::span<const std::byte> bytes) override;
  Result<bool> Finish(const Response& response) override;

  // These are valid once the probe is done.
  const Response& response() const { return response_; }
  const ObjectVersion& version() const { return *version_; }
  bool is_the_known_version() const { return is_known_; }
  const std::shared_ptr<Download>& download() const { return download_; }  // or null

 private:
  enum class Step { kHead, kFirstByte, kWholeBody };

  // Each returns true if this response completes the probe. Otherwise it sets the next step, and
  // returns false.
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
