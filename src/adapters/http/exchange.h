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
  std::string name;    // the cached file's name, which messages use too
};

struct Request {
  std::string url;
  bool head = false;
  std::vector<std::string> headers;
};

// One task at a server, such as reading a range, which takes one request or a few. The Session that
// runs an exchange handles redirects and retries. It calls Begin again for each retry.
class Exchange {
 public:
  virtual ~Exchange() = default;

  // The only origin that HttpOptions::headers may be sent to.
  virtual const std::string& origin() const = 0;

  virtual Request Begin() = 0;

  // Each returns whether the exchange wants more of the body.
  virtual bool OnResponse(const Response& response) = 0;
  virtual bool OnBody(std::span<const std::byte> bytes) = 0;

  // Called when the response has ended or is no longer wanted. Returns true if the exchange is
  // done, and false to begin another request.
  virtual Result<bool> Finish(const Response& response) = 0;

  bool is_unreachable = false;  // set when the exchange has run out of retries
};

// The error for a status that is neither a success nor worth a retry.
inline Status ErrorOf(const Response& response) {
  StatusCode code = StatusCode::kIoError;
  if (response.status == 401 || response.status == 403) code = StatusCode::kPermissionDenied;
  if (response.status == 404 || response.status == 410) code = StatusCode::kNotFound;
  return {code, "the server answered HTTP " + std::to_string(response.status)};
}

}  // namespace datacache::internal
