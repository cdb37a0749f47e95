// The metadata is a set of small documents that belong to the cache as a whole. Every disk keeps a
// copy of them all. docs/disk-format.md gives the bytes.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace datacache::internal {

// These values are stored. When a file has no room for all the documents, lower values go first.
enum class DocumentKind : uint32_t { kInvalidations = 0, kTableTtls = 1, kHotspots = 2 };

struct Document {
  uint64_t stamp = 0;  // of two copies, the one with the later stamp wins
  std::string bytes;
};

using Metadata = std::map<DocumentKind, Document>;

// Copies into `metadata` each document of `other` that is later. Returns whether there was any.
bool MergeMetadata(Metadata& metadata, const Metadata& other);

// The most that a metadata file needs for its framing and for the shortest invalidation journal.
inline constexpr uint64_t kMetadataOverheadBytes = 80;

// Returns the bytes of a metadata file. A document that would make the file longer than `max_bytes`
// is left out.
std::string EncodeMetadata(const Metadata& metadata, uint64_t sequence, uint64_t salt,
                           uint64_t max_bytes);

// Returns false if the file is damaged.
bool DecodeMetadata(std::string_view bytes, uint64_t salt, uint64_t& sequence, Metadata& metadata);

// The contents of the kTableTtls document: each table's TTL in seconds, which is never 0.
using TableTtls = std::map<std::string, uint32_t, std::less<>>;

std::string EncodeTtls(const TableTtls& ttls);
TableTtls DecodeTtls(std::string_view bytes);

}  // namespace datacache::internal
