// Decides who may use the admin routes. Each check returns nothing if the request is allowed.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "adapters/common/credentials.h"
#include "datacache/admin.h"

namespace datacache::internal {

struct Denial {
  int http_status;
  std::string reason;
};

// Checks the token, or that the caller is on loopback. It does not need the request's body.
std::optional<Denial> CheckAccess(const AdminRequest& request, std::string_view token);

// For a route that changes something. Refuses a request that a web page could have made the
// operator's browser send (cross-site request forgery).
std::optional<Denial> CheckMayChange(const AdminRequest& request, std::string_view token);

}  // namespace datacache::internal
