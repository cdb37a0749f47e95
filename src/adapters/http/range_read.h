#pragma once

#include <memory>
#include <string>

#include "adapters/http/engine.h"
#include "adapters/http/object_version.h"

namespace datacache::internal {

// Reads one range of one version. A server may answer with more than the range or with less, so
// this takes what it needs from each response, and asks again for the rest. If the server sends the
// whole object instead, the range is left unread, and came_whole() is true.
class RangeRead final : public Exchange {
 public:
  // `target` is the URL that the address last redirected to. If `space` is given and the whole
  // object comes, it is kept as a download.
  RangeRead(const Address& address, const ObjectVersion& version, std::string target,
            ReadRequest wanted, std::shared_ptr<DownloadSpace> space)
      : address_(address),
        version_(version),
        target_(std::move(target)),
        wanted_(wanted),
        space_(std::move(space)) {}

  const std::string& origin() const override { return address_.origin; }
  Request Begin() override;
  bool OnResponse(const Response& response) override;
  bool OnBody(std::span<const std::byte> bytes) override;
  Result<bool> Finish(const Response& response) override;

  // These are valid once the read is done.
  const std::string& target() const { return target_; }
  bool came_whole() const { return came_whole_; }
  const std::shared_ptr<Download>& download() const { return download_; }  // or null

 private:
  Status CheckPlace(const Response& response) const;
  Status Judge(const Response& response) const;

  const Address& address_;
  const ObjectVersion& version_;
  std::string target_;
  std::string asked_url_;
  std::string expired_url_;
  ReadRequest wanted_;  // what is still missing
  const std::shared_ptr<DownloadSpace> space_;
  uint64_t begun_at_ = 0;
  uint64_t position_ = 0;  // of the next byte of the body
  Status verdict_;
  bool came_whole_ = false;
  std::shared_ptr<Download> download_;
};

}  // namespace datacache::internal
