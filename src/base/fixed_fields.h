#pragma once

#include <initializer_list>
#include <string_view>

#include "base/text.h"

namespace datacache::internal {

struct FixedField {
  std::string_view name;
  bool is_unchanged;
};

// Checks options that cannot change while a cache is open. Returns kNeedsRestart, with the name of
// the first one that did change.
inline Status CheckUnchanged(std::initializer_list<FixedField> fields) {
  for (const FixedField& field : fields) {
    if (!field.is_unchanged) {
      return {StatusCode::kNeedsRestart,
              Concat(field.name, " cannot change while the cache is open; it needs a restart")};
    }
  }
  return {};
}

}  // namespace datacache::internal
