#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "adapters/http/response.h"
#include "datacache/status.h"

namespace datacache::internal {

struct Address {
  std::string url;     // as it was given, but escaped
  std::string origin;  // of that URL
  std::string name;    // of its file, and for messages
};

struct Request {
  std::string url;
  bool head = false;
  std::vector<std::string> headers;
};

// Something that we want of a server, in one request or a few. The Session that runs it deals with
// redirects and with the failures that are worth a retry, and begins it again after those.
class Exchange {
 public:
  virtual ~Exchange() = default;

  // Where the caller's headers may go.
  virtual const std::string& origin() const = 0;

  virtual Request Begin() = 0;

  // Each says whether more of the body is wanted.
  virtual bool OnResponse(const Response& response) = 0;
  virtual bool OnBody(std::span<const std::byte> bytes) = 0;

  // After the response ended or was no longer wanted. True: done. False: begin again.
  virtual Result<bool> Finish(const Response& response) = 0;

  bool is_unreachable = false;  // it failed, and only with errors that were worth a retry
};

// The error for a status that is neither a success nor worth a retry.
inline Status ErrorOf(const Response& response) {
  StatusCode code = StatusCode::kIoError;
  if (response.status == 401 || response.status == 403) code = StatusCode::kPermissionDenied;
  if (response.status == 404 || response.status == 410) code = StatusCode::kNotFound;
  return {code, "the server answered HTTP " + std::to_string(response.status)};
}

}  // namespace datacache::internal
