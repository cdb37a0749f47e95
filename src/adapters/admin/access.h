// Who may use the admin routes.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "datacache/admin.h"

namespace datacache::internal {

// Of an IP address or a host name, without a port. Nothing is resolved.
bool IsLoopback(const std::string& host);

Status ValidateToken(std::string_view token);

struct Denial {
  int http_status;
  std::string reason;
};

// It looks at the headers alone.
std::optional<Denial> CheckAccess(const AdminRequest& request, std::string_view token);

// Refuses what a web page could have made the operator's browser send.
std::optional<Denial> CheckMayChange(const AdminRequest& request);

}  // namespace datacache::internal
