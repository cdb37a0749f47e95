#include "adapters/admin/access.h"

#include <arpa/inet.h>
#include <strings.h>

#include <algorithm>

namespace datacache::internal {
namespace {

constexpr size_t kMinTokenBytes = 16;

std::optional<std::string> HeaderOf(const AdminRequest& request, const char* name) {
  for (const auto& [given, value] : request.headers) {
    if (strcasecmp(given.c_str(), name) == 0) return value;
  }
  return std::nullopt;
}

std::optional<std::string> BearerOf(const AdminRequest& request) {
  const std::string value = HeaderOf(request, "Authorization").value_or("");
  if (strncasecmp(value.c_str(), "Bearer ", 7) != 0) return std::nullopt;
  return value.substr(7);
}

// Its time does not tell how much of a guess was right.
bool IsSameSecret(std::string_view guess, std::string_view secret) {
  size_t difference = guess.size() ^ secret.size();
  for (size_t i = 0; i < guess.size(); ++i)
    difference |= static_cast<unsigned char>(guess[i] ^ secret[i % secret.size()]);
  return difference == 0;
}

std::string WithoutPort(const std::string& host) {
  return host.starts_with('[') ? host.substr(1, host.find(']') - 1)
                               : host.substr(0, host.find(':'));
}

}  // namespace

bool IsLoopback(const std::string& host) {
  if (in_addr v4{}; inet_pton(AF_INET, host.c_str(), &v4) == 1)
    return ntohl(v4.s_addr) >> 24 == 127;
  if (in6_addr v6{}; inet_pton(AF_INET6, host.c_str(), &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return strcasecmp(host.c_str(), "localhost") == 0;
}

Status ValidateToken(std::string_view token) {
  const auto is_printable = [](char c) { return c > ' ' && c < 0x7f; };
  if (token.empty() ||
      (token.size() >= kMinTokenBytes && std::all_of(token.begin(), token.end(), is_printable)))
    return {};
  return {StatusCode::kInvalidArgument,
          "the admin token must be at least 16 printable ASCII characters, without spaces"};
}

std::optional<Denial> CheckAccess(const AdminRequest& request, std::string_view token) {
  if (request.caller == AdminCaller::kAuthorized) return std::nullopt;
  if (!token.empty()) {
    if (IsSameSecret(BearerOf(request).value_or(""), token)) return std::nullopt;
    return Denial{401, "this needs the header \"Authorization: Bearer <token>\""};
  }
  if (request.caller != AdminCaller::kLoopback)
    return Denial{403, "without a token, only loopback callers are served"};
  // A page can make its own name resolve to loopback, and would then be of the same origin as we.
  if (!IsLoopback(WithoutPort(HeaderOf(request, "Host").value_or("localhost")))) {
    return Denial{403, "without a token, the Host must be localhost or a loopback address"};
  }
  return std::nullopt;
}

// A page cannot remove these marks, and cannot add either header without a CORS preflight, which is
// never granted.
std::optional<Denial> CheckMayChange(const AdminRequest& request) {
  if (BearerOf(request) || HeaderOf(request, "X-Datacache-Admin")) return std::nullopt;
  const bool is_browser = HeaderOf(request, "Origin") || HeaderOf(request, "Referer") ||
                          HeaderOf(request, "Sec-Fetch-Site") ||
                          HeaderOf(request, "User-Agent").value_or("").starts_with("Mozilla/");
  if (!is_browser) return std::nullopt;
  return Denial{
      403,
      "a browser may not change anything; use curl, or send the header \"X-Datacache-Admin: 1\""};
}

}  // namespace datacache::internal
