#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/byte_codec.h"
#include "datacache/query_result.h"

namespace datacache::internal {

// Encodes a key, starting with its user. Two encodings are equal only if the keys are. Queries are
// placed on nodes by these bytes, and nodes exchange them, so they must be the same in every
// release.
inline std::string BytesOf(const QueryKey& key) {
  std::string encoded;
  encoded.reserve(key.sql.size() + key.database.size() + key.user.size() + 32 +
                  48 * key.context.size());
  for (const std::string* field : {&key.user, &key.database, &key.sql})
    AppendLongText(encoded, *field);
  for (const auto& [name, value] : key.context) {
    AppendLongText(encoded, name);
    AppendLongText(encoded, value);
  }
  return encoded;
}

}  // namespace datacache::internal
