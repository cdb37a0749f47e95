#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "base/byte_codec.h"

namespace datacache::internal {

using TableTtls = std::map<std::string, uint32_t, std::less<>>;  // in seconds, none of them 0

inline std::string EncodeTtls(const TableTtls& ttls) {
  std::string bytes;
  for (const auto& [table, seconds] : ttls) {
    AppendText(bytes, table);
    AppendNumber(bytes, seconds);
  }
  return bytes;
}

inline TableTtls DecodeTtls(std::string_view bytes) {
  TableTtls ttls;
  for (ByteReader in(bytes); in.has_more();) {
    const std::string_view table = in.NextText();
    const auto seconds = in.Next<uint32_t>();
    if (seconds != 0 && !table.empty()) ttls.emplace(table, seconds);
  }
  return ttls;
}

}  // namespace datacache::internal
