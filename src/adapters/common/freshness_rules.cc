#include "adapters/common/freshness_rules.h"

#include <algorithm>
#include <string>

#include "adapters/common/text.h"
#include "adapters/common/whole_number.h"

namespace datacache::internal {

using std::chrono::seconds;

bool MatchesPattern(std::string_view pattern, std::string_view text) {
  size_t star = pattern.find('*');
  if (!text.starts_with(pattern.substr(0, star))) return false;
  if (star == std::string_view::npos) return true;
  for (text.remove_prefix(star);;) {
    pattern.remove_prefix(star + 1);
    star = pattern.find('*');
    if (star == std::string_view::npos) return text.ends_with(pattern);
    const size_t found = text.find(pattern.substr(0, star));
    if (found == std::string_view::npos) return false;
    text.remove_prefix(found + star);
  }
}

Status ValidateRules(std::span<const FreshnessRule> rules) {
  for (size_t i = 0; i < rules.size(); ++i) {
    const FreshnessRule& rule = rules[i];
    const auto invalid = [i](const char* fault) {
      return Status(StatusCode::kInvalidArgument, "freshness[" + std::to_string(i) + "] " + fault);
    };
    if (rule.max_age < seconds(0) || rule.listing_max_age < seconds(0))
      return invalid("has a negative max_age or listing_max_age; they must be 0 or more");
    if (rule.freshness == Freshness::kMaxAge && rule.max_age == seconds(0))
      return invalid("is kMaxAge with a max_age of 0; give it a time, or use kCheck");
    if (rule.freshness == Freshness::kCheck && rule.max_age != seconds(0))
      return invalid("has a max_age, which kCheck would ignore; use kMaxAge");
  }
  return {};
}

FreshnessRule RuleForName(std::span<const FreshnessRule> rules, std::string_view name) {
  const auto found = std::ranges::find_if(
      rules, [&](const FreshnessRule& rule) { return MatchesPattern(rule.pattern, name); });
  return found != rules.end() ? *found : FreshnessRule();
}

bool DateHasSettled(std::chrono::system_clock::time_point date,
                    std::chrono::system_clock::time_point now) {
  const bool is_coarse = date == std::chrono::floor<seconds>(date);
  return date <= now - std::chrono::milliseconds(is_coarse ? 2000 : 20);
}

CacheControl CacheControl::Parse(std::string_view directives, std::string_view age) {
  CacheControl control;
  const std::string lower = ToLower(directives);
  for (const std::string_view part : Split(lower, ',')) {
    const std::string_view directive = TrimSpace(part);
    std::optional<seconds> time;
    if (directive == "no-cache" || directive == "no-store") time = seconds(0);
    if (directive.starts_with("max-age=")) {
      time = seconds(ParseWholeNumber<uint32_t>(directive.substr(8)).value_or(0)) -
             seconds(ParseWholeNumber<uint32_t>(age).value_or(0));
    }
    if (time) control.time_left = std::min(*time, control.time_left.value_or(*time));
    control.forbids_storing |= directive == "no-store";
  }
  return control;
}

seconds TrustTimeOf(const FreshnessRule& rule, std::optional<seconds> time_left) {
  if (rule.freshness == Freshness::kImmutable) return seconds::max();
  return rule.freshness == Freshness::kCacheControl ? time_left.value_or(rule.max_age)
                                                    : rule.max_age;
}

}  // namespace datacache::internal
