#pragma once

#include <string_view>
#include <vector>

#include "datacache/freshness.h"
#include "datacache/status.h"

namespace datacache::internal {

// Reads the value of datacache_freshness. Semicolons or line ends separate the rules. A rule is a
// pattern and then words, as in "s3://lake/* max_age=60 serve_if_unreachable".
Result<std::vector<FreshnessRule>> ParseFreshnessRules(std::string_view text);

}  // namespace datacache::internal
