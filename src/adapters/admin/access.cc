#include "adapters/admin/access.h"

#include <strings.h>

namespace datacache::internal {
namespace {

std::optional<std::string> HeaderOf(const AdminRequest& request, const char* name) {
  for (const auto& [given, value] : request.headers) {
    if (strcasecmp(given.c_str(), name) == 0) return value;
  }
  return std::nullopt;
}

bool HasToken(const AdminRequest& request, std::string_view token) {
  const std::string value = HeaderOf(request, "Authorization").value_or("");
  return !token.empty() && strncasecmp(value.c_str(), "Bearer ", 7) == 0 &&
         IsSameSecret(value.substr(7), token);
}

std::string WithoutPort(const std::string& host) {
  return host.starts_with('[') ? host.substr(1, host.find(']') - 1)
                               : host.substr(0, host.find(':'));
}

}  // namespace

std::optional<Denial> CheckAccess(const AdminRequest& request, std::string_view token) {
  if (request.caller == AdminCaller::kAuthorized) return std::nullopt;
  if (!token.empty()) {
    if (HasToken(request, token)) return std::nullopt;
    return Denial{401, "this needs the header \"Authorization: Bearer <token>\""};
  }
  if (request.caller != AdminCaller::kLoopback)
    return Denial{403, "without a token, only loopback callers are served"};
  // This stops DNS rebinding: a web page can make its own host name resolve to loopback, and the
  // browser would then let it read our answers.
  if (!IsLoopback(WithoutPort(HeaderOf(request, "Host").value_or("localhost")))) {
    return Denial{403, "without a token, the Host must be localhost or a loopback address"};
  }
  return std::nullopt;
}

// A web page cannot remove the headers that show a browser. Nor can it add Authorization or
// X-Datacache-Admin without a CORS preflight, which we never grant.
std::optional<Denial> CheckMayChange(const AdminRequest& request, std::string_view token) {
  if (HasToken(request, token) || HeaderOf(request, "X-Datacache-Admin")) return std::nullopt;
  const bool is_browser = HeaderOf(request, "Origin") || HeaderOf(request, "Referer") ||
                          HeaderOf(request, "Sec-Fetch-Site") ||
                          HeaderOf(request, "User-Agent").value_or("").starts_with("Mozilla/");
  if (!is_browser) return std::nullopt;
  return Denial{
      403,
      "a browser may not change anything; use curl, or send the header \"X-Datacache-Admin: 1\""};
}

}  // namespace datacache::internal
