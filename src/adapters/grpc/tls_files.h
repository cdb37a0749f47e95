#pragma once

#include <optional>
#include <string>

#include "datacache/grpc.h"

namespace datacache::internal {

struct TlsTexts {
  std::string authority;
  std::string certificate;
  std::string key;
};

// Checks the token too. None without TLS.
Result<std::optional<TlsTexts>> LoadCredentials(const GrpcCredentials& credentials);

}  // namespace datacache::internal
