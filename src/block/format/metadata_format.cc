#include "block/format/metadata_format.h"

#include "base/byte_codec.h"
#include "base/hash.h"

namespace datacache::internal {

bool MergeMetadata(Metadata& metadata, const Metadata& other) {
  bool changed = false;
  for (const auto& [kind, document] : other) {
    Document& own = metadata[kind];
    if (document.stamp <= own.stamp) continue;
    own = document;
    changed = true;
  }
  return changed;
}

std::string EncodeMetadata(const Metadata& metadata, uint64_t sequence, uint64_t salt,
                           uint64_t max_bytes) {
  std::string body;
  AppendNumber(body, sequence);
  for (const auto& [kind, document] : metadata) {
    const size_t before = body.size();
    AppendNumber(body, kind);
    AppendNumber(body, document.stamp);
    AppendText(body, document.bytes);
    if (sizeof(uint64_t) + body.size() > max_bytes) body.resize(before);
  }
  std::string bytes;
  AppendNumber(bytes, Hash64(body, salt));
  return bytes += body;
}

bool DecodeMetadata(std::string_view bytes, uint64_t salt, uint64_t& sequence, Metadata& metadata) {
  ByteReader in(bytes);
  const auto checksum = in.Next<uint64_t>();
  if (!in.ok() || checksum != Hash64(bytes.substr(sizeof(checksum)), salt)) return false;
  sequence = in.Next<uint64_t>();
  while (in.has_more()) {
    Document& document = metadata[in.Next<DocumentKind>()];
    document.stamp = in.Next<uint64_t>();
    document.bytes = in.NextText();
  }
  return in.ok();
}

std::string EncodeTtls(const TableTtls& ttls) {
  std::string bytes;
  for (const auto& [table, seconds] : ttls) {
    AppendText(bytes, table);
    AppendNumber(bytes, seconds);
  }
  return bytes;
}

TableTtls DecodeTtls(std::string_view bytes) {
  TableTtls ttls;
  for (ByteReader in(bytes); in.has_more();) {
    const std::string_view table = in.NextText();
    const auto seconds = in.Next<uint32_t>();
    if (seconds != 0 && !table.empty()) ttls.emplace(table, seconds);
  }
  return ttls;
}

}  // namespace datacache::internal
