#include "adapters/grpc/tls_files.h"

#include <fstream>

#include "adapters/common/credentials.h"
#include "base/return_if_error.h"

namespace datacache::internal {

constexpr size_t kMaxPemBytes = 1 << 20;

Result<std::optional<TlsTexts>> LoadCredentials(const GrpcCredentials& credentials) {
  RETURN_IF_ERROR(ValidateToken(credentials.token));
  if (!credentials.tls) return std::optional<TlsTexts>();
  TlsTexts texts;
  const MutualTls& files = *credentials.tls;
  // Given an empty authority, gRPC would trust every public one.
  for (const auto& [path, text, mark] :
       {std::tuple(&files.authority_file, &texts.authority, "CERTIFICATE-----"),
        {&files.certificate_file, &texts.certificate, "CERTIFICATE-----"},
        {&files.key_file, &texts.key, "PRIVATE KEY-----"}}) {
    std::ifstream in(*path, std::ios::binary);
    if (!in) return Status(StatusCode::kNotFound, "cannot read the TLS file " + path->string());
    text->resize(kMaxPemBytes);
    text->resize(static_cast<size_t>(in.read(text->data(), kMaxPemBytes).gcount()));
    if (text->find(mark) == std::string::npos) {
      return Status(StatusCode::kInvalidArgument,
                    path->string() + " is not a PEM file with a line that ends in " + mark);
    }
  }
  return std::optional(std::move(texts));
}

}  // namespace datacache::internal
