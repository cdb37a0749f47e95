#pragma once

#include <stop_token>

#include "datacache/warm_up.h"
#include "scan/scan_core.h"
#include "warmup/job_progress.h"

namespace datacache::internal {

// Does one run of a warm-up job: lists the files, and loads their missing blocks on a few threads.
// It keeps the figures and the error in `progress` up to date.
void RunWarmUp(ScanCore& core, const WarmUpRequest& request, std::stop_token stop,
               JobProgress& progress);

}  // namespace datacache::internal
