// Which options can change while a cache is open. live_options.cc has the one list of those that
// cannot; SetOptions, Set and the listing of the settings all follow it.
#pragma once

#include <string_view>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

// `member` is a path in Options, such as "block_cache.policy".
bool IsLiveOption(std::string_view member);

// kNeedsRestart if an option that is not live differs. Callbacks are not compared.
Status CheckOnlyLiveOptionsDiffer(const Options& from, const Options& to);

// The error for an attempt to change the option or setting of this name, which is not live.
Status NeedsRestart(std::string_view name);

}  // namespace datacache::internal
