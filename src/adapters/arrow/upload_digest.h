#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include <openssl/evp.h>

namespace datacache::internal {

// Works out the ETag that S3 gives to an upload by Arrow, or to any upload in one part. Arrow
// reports no ETag for a write or a read, so this is the proof that some bytes are those of a
// version.
class UploadDigest {
 public:
  UploadDigest();

  void Append(std::span<const std::byte> bytes);

  // Call it once, at the end. An ETag that is no MD5, as under KMS encryption, never matches.
  bool Matches(std::string_view etag);

 private:
  void EndPart();

  // Null if OpenSSL has failed, as it does for MD5 in FIPS mode.
  std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> part_;
  size_t part_bytes_ = 0;
  std::string part_digests_;
};

}  // namespace datacache::internal
