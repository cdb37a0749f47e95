#include "adapters/arrow/upload_digest.h"

#include <algorithm>
#include <array>

namespace datacache::internal {
namespace {

constexpr size_t kUploadPartBytes = 10 << 20;  // fixed in Arrow's S3 client
constexpr size_t kMd5Bytes = 16;
using Md5 = std::array<unsigned char, kMd5Bytes>;

template <typename Bytes>
std::string HexOfDigest(const Bytes& bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const auto byte : bytes) {
    text += kDigits[static_cast<unsigned char>(byte) / 16];
    text += kDigits[static_cast<unsigned char>(byte) % 16];
  }
  return text;
}

}  // namespace

UploadDigest::UploadDigest() : part_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  if (part_ && EVP_DigestInit_ex(part_.get(), EVP_md5(), nullptr) != 1) part_.reset();
}

void UploadDigest::Append(std::span<const std::byte> bytes) {
  while (part_ && !bytes.empty()) {
    const size_t count = std::min(bytes.size(), kUploadPartBytes - part_bytes_);
    if (EVP_DigestUpdate(part_.get(), bytes.data(), count) != 1) part_.reset();
    bytes = bytes.subspan(count);
    part_bytes_ += count;
    if (part_bytes_ == kUploadPartBytes) EndPart();
  }
}

void UploadDigest::EndPart() {
  Md5 digest{};
  if (part_ && (EVP_DigestFinal_ex(part_.get(), digest.data(), nullptr) != 1 ||
                EVP_DigestInit_ex(part_.get(), EVP_md5(), nullptr) != 1)) {
    part_.reset();
  }
  part_digests_.append(digest.begin(), digest.end());
  part_bytes_ = 0;
}

// A single PUT has the MD5 of its bytes. An upload in parts has the MD5 of their MD5s, and then
// their number.
bool UploadDigest::Matches(std::string_view etag) {
  if (part_bytes_ > 0) EndPart();
  Md5 whole{};
  if (!part_ || EVP_Digest(part_digests_.data(), part_digests_.size(), whole.data(), nullptr,
                           EVP_md5(), nullptr) != 1)
    return false;
  if (etag.size() >= 2 && etag.starts_with('"')) etag = etag.substr(1, etag.size() - 2);
  const size_t part_count = part_digests_.size() / kMd5Bytes;
  return (part_count == 1 && etag == HexOfDigest(part_digests_)) ||
         etag == HexOfDigest(whole) + "-" + std::to_string(part_count);
}

}  // namespace datacache::internal
