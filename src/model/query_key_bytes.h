#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/byte_codec.h"
#include "datacache/query_result.h"

namespace datacache::internal {

// Appends a text so that its end can be told.
inline void AppendField(std::string& encoded, std::string_view text) {
  AppendNumber<uint64_t>(encoded, text.size());
  encoded += text;
}

// Equal only for equal keys, and beginning with the user. Queries are placed by these bytes, and
// nodes exchange them, so they are the same in every release.
inline std::string BytesOf(const QueryKey& key) {
  std::string encoded;
  encoded.reserve(key.sql.size() + key.database.size() + key.user.size() + 32 +
                  48 * key.context.size());
  for (const std::string* field : {&key.user, &key.database, &key.sql})
    AppendField(encoded, *field);
  for (const auto& [name, value] : key.context) {
    AppendField(encoded, name);
    AppendField(encoded, value);
  }
  return encoded;
}

}  // namespace datacache::internal
