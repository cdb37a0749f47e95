#include "adapters/duckdb/extension/rules_text.h"

#include <algorithm>
#include <sstream>
#include <string>

#include "adapters/common/text.h"
#include "adapters/common/whole_number.h"

namespace datacache::internal {
namespace {

Status BadRule(const std::string& rule, const std::string& fault) {
  return {StatusCode::kInvalidArgument, "the rule '" + rule + "' " + fault};
}

// Returns false if it is no word of a rule.
bool ApplyRuleWord(const std::string& word, FreshnessRule& rule, int& kind_count) {
  const size_t equals = word.find('=');
  if (equals != std::string::npos) {
    const std::optional<uint32_t> seconds = ParseWholeNumber<uint32_t>(word.substr(equals + 1));
    const std::string name = word.substr(0, equals);
    if (!seconds || (name != "max_age" && name != "listing_max_age")) return false;
    (name == "max_age" ? rule.max_age : rule.listing_max_age) = std::chrono::seconds(*seconds);
  } else if (word == "serve_if_unreachable") {
    rule.serve_if_unreachable = true;
  } else if (word == "check" || word == "immutable" || word == "cache_control") {
    ++kind_count;
    if (word != "check")
      rule.freshness = word == "immutable" ? Freshness::kImmutable : Freshness::kCacheControl;
  } else {
    return false;
  }
  return true;
}

}  // namespace

Result<std::vector<FreshnessRule>> ParseFreshnessRules(std::string_view text) {
  std::string lines(text);
  std::ranges::replace(lines, '\n', ';');
  std::vector<FreshnessRule> rules;
  for (const std::string_view line : Split(lines, ';')) {
    std::istringstream words{std::string(line)};
    FreshnessRule rule;
    if (!(words >> rule.pattern)) continue;
    int kind_count = 0;
    int word_count = 0;
    for (std::string word; words >> word; ++word_count) {
      if (ApplyRuleWord(ToLower(word), rule, kind_count)) continue;
      return BadRule(rule.pattern,
                     "has the word '" + word +
                         "'; the words are check, immutable, cache_control, "
                         "max_age=SECONDS, listing_max_age=SECONDS and serve_if_unreachable");
    }
    if (word_count == 0)
      return BadRule(rule.pattern, "needs a pattern and then a word, as in '* immutable'");
    if (rule.max_age.count() > 0 && rule.freshness != Freshness::kCacheControl) {
      ++kind_count;
      rule.freshness = Freshness::kMaxAge;
    }
    if (kind_count > 1)
      return BadRule(rule.pattern,
                     "may have only one of check, immutable, cache_control and max_age");
    rules.push_back(std::move(rule));
  }
  return rules;
}

}  // namespace datacache::internal
