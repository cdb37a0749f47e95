// Access checks that the admin server and the gRPC server share.
#pragma once

#include <arpa/inet.h>
#include <strings.h>

#include <algorithm>
#include <string>
#include <string_view>

#include "datacache/status.h"

namespace datacache::internal {

// `host` is an IP address or a host name, without a port. Names are not resolved.
inline bool IsLoopback(const std::string& host) {
  if (in_addr v4{}; inet_pton(AF_INET, host.c_str(), &v4) == 1)
    return ntohl(v4.s_addr) >> 24 == 127;
  if (in6_addr v6{}; inet_pton(AF_INET6, host.c_str(), &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return strcasecmp(host.c_str(), "localhost") == 0;
}

// An empty token is valid, and means that no token is used.
inline Status ValidateToken(std::string_view token) {
  const auto is_printable = [](char c) {
    return c > ' ' && c < 0x7f && c != '%';
  };  // cpp-httplib would decode a '%'
  if (token.empty() || (token.size() >= 16 && token.size() <= 4096 &&
                        std::all_of(token.begin(), token.end(), is_printable)))
    return {};
  return {StatusCode::kInvalidArgument,
          "a token must be at least 16 printable ASCII characters, at most 4096, and without "
          "spaces or %"};
}

// Compares in constant time, so that timing does not show how much of a guess was right. `secret`
// must not be empty.
inline bool IsSameSecret(std::string_view guess, std::string_view secret) {
  size_t difference = guess.size() ^ secret.size();
  for (size_t i = 0; i < guess.size(); ++i)
    difference |= static_cast<unsigned char>(guess[i] ^ secret[i % secret.size()]);
  return difference == 0;
}

}  // namespace datacache::internal
