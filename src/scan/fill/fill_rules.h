#pragma once

#include "datacache/fill_rules.h"

namespace datacache::internal {

// Applies the rules of docs/eviction.md to one scan.
FillDecision DecideFill(const ScanDescription& scan, const ScanOptions& options);

}  // namespace datacache::internal
