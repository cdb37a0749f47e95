#pragma once

#include <span>
#include <string>
#include <string_view>

#include "adapters/common/freshness_rules.h"
#include "datacache/http.h"

namespace datacache::internal {

// A URL is compared without its user, password and query.
inline FreshnessRule RuleFor(std::span<const FreshnessRule> rules, std::string_view url) {
  if (rules.empty()) return {};
  std::string name = CacheNameOf(url);
  if (name.find("://") != std::string::npos) name = name.substr(0, name.find('?'));
  return RuleForName(rules, name);
}

}  // namespace datacache::internal
