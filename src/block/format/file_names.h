// The names of a disk's files: datacache-v<format>-<random id><checksum of both>.<suffix>
//
// The name alone proves that a file is ours, even if its contents are damaged. The cache never
// touches any other file in its directory.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace datacache::internal {

inline constexpr uint32_t kFormatVersion = 1;

inline constexpr std::string_view kCatalogSuffix = ".catalog";
inline constexpr std::string_view kDataSuffix = ".data";
inline constexpr std::string_view kMetadataSuffixes[] = {".notes0", ".notes1"};
inline constexpr std::string_view kAllSuffixes[] = {kCatalogSuffix, kDataSuffix,
                                                    kMetadataSuffixes[0], kMetadataSuffixes[1]};

// A directory that processes share also has these files. They hold nothing that must last.
inline constexpr std::string_view kControlSuffix = ".control";
inline constexpr std::string_view kSocketSuffix = ".socket";
inline constexpr std::string_view kCopySuffix = ".copy";

struct OwnName {
  uint32_t format_version = 0;
  uint64_t id = 0;
};

std::string FileNameOf(OwnName name, std::string_view suffix);

// Returns nothing unless it is one of the files in which we store a cache.
std::optional<OwnName> ParseFileName(std::string_view name);

// Whether it is one of our names, with this suffix.
bool HasOwnName(std::string_view name, std::string_view suffix);

}  // namespace datacache::internal
