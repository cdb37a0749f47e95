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

// Validates the token and reads the PEM files. Returns none if TLS is not used.
Result<std::optional<TlsTexts>> LoadCredentials(const GrpcCredentials& credentials);

}  // namespace datacache::internal
