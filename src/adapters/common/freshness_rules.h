#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string_view>

#include "datacache/freshness.h"
#include "datacache/status.h"

namespace datacache::internal {

Status ValidateRules(std::span<const FreshnessRule> rules);

// The first that matches, or else the default.
FreshnessRule RuleFor(std::span<const FreshnessRule> rules, std::string_view url);

// Whether a version that was seen under this rule can be of use later.
inline bool KeepsVersions(const FreshnessRule& rule) {
  return rule.freshness != Freshness::kCheck || rule.serve_if_unreachable;
}

// What a response says of caching.
struct CacheControl {
  // `directives` and `age` are the values of Cache-Control and Age, or empty.
  static CacheControl Parse(std::string_view directives, std::string_view age);

  std::optional<std::chrono::seconds> time_left;
  bool forbids_storing = false;
};

// How long after a check its version may be used without another. `time_left` is the server's.
std::chrono::seconds TrustTimeOf(const FreshnessRule& rule,
                                 std::optional<std::chrono::seconds> time_left);

}  // namespace datacache::internal
