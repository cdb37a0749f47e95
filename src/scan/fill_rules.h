#pragma once

#include "datacache/fill_rules.h"

namespace datacache::internal {

FillDecision DecideFill(const ScanDescription& scan, const ScanOptions& options);

}  // namespace datacache::internal
