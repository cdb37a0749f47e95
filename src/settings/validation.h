// Checks the Options of a whole DataCache.
#pragma once

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

// Switches each cache off if Options::enabled is false.
Options WithMasterSwitchApplied(Options options);

// The first mistake in the options. The error names the member of Options.
Status ValidateOptions(const Options& options);

}  // namespace datacache::internal
