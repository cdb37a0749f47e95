// Who may use the admin routes.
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

// It looks at the headers alone.
std::optional<Denial> CheckAccess(const AdminRequest& request, std::string_view token);

// Refuses what a web page could have made the operator's browser send.
std::optional<Denial> CheckMayChange(const AdminRequest& request, std::string_view token);

}  // namespace datacache::internal
