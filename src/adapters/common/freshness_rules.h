#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string_view>

#include "datacache/freshness.h"
#include "datacache/status.h"

namespace datacache::internal {

Status ValidateRules(std::span<const FreshnessRule> rules);

// As FreshnessRule::pattern says.
bool MatchesPattern(std::string_view pattern, std::string_view text);

// Returns the first rule that matches, or else the default rule.
FreshnessRule RuleForName(std::span<const FreshnessRule> rules, std::string_view name);

// Whether a file's date is so old that any further change would get a later one. Most origins give
// whole seconds, and a file can change again within the same second.
bool DateHasSettled(std::chrono::system_clock::time_point date,
                    std::chrono::system_clock::time_point now = std::chrono::system_clock::now());

// Whether this rule ever uses a remembered version, so that versions are worth recording.
inline bool KeepsVersions(const FreshnessRule& rule) {
  return rule.freshness != Freshness::kCheck || rule.serve_if_unreachable;
}

inline bool KeepsListings(const FreshnessRule& rule) {
  return rule.listing_max_age.count() > 0 || rule.serve_if_unreachable;
}

// What a response's headers say about caching.
struct CacheControl {
  // `directives` and `age` are the values of Cache-Control and Age, or empty.
  static CacheControl Parse(std::string_view directives, std::string_view age);

  std::optional<std::chrono::seconds> time_left;
  bool forbids_storing = false;
};

// Returns how long a version may be used without asking the origin again. `time_left` is what the
// server's Cache-Control allowed.
std::chrono::seconds TrustTimeOf(const FreshnessRule& rule,
                                 std::optional<std::chrono::seconds> time_left);

}  // namespace datacache::internal
