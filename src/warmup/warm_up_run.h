#pragma once

#include <stop_token>

#include "base/sync/guarded.h"
#include "datacache/warm_up.h"
#include "scan/scan_core.h"

namespace datacache::internal {

// One run of a warm-up job: lists its files, and loads their missing blocks on a few threads. It
// keeps the figures and the error of `status` up to date.
void RunWarmUp(ScanCore& core, const WarmUpRequest& request, std::stop_token stop,
               const Guarded<WarmUpStatus>& status);

}  // namespace datacache::internal
