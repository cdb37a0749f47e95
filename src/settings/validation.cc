#include "settings/validation.h"

#include "base/return_if_error.h"
#include "block/set/block_options.h"
#include "cluster/cluster_core.h"
#include "result/admission.h"
#include "scan/live_scan_options.h"

namespace datacache::internal {

Options WithMasterSwitchApplied(Options options) {
  options.page_cache.enabled &= options.enabled;
  options.block_cache.enabled &= options.enabled;
  options.result_cache.enabled &= options.enabled;
  return options;
}

Status ValidateOptions(const Options& options) {
  RETURN_IF_ERROR(Validate(options.block_cache));
  RETURN_IF_ERROR(Validate(options.scan, options.block_cache.block_size_bytes));
  RETURN_IF_ERROR(Validate(options.cluster));
  return Validate(options.result_cache);
}

}  // namespace datacache::internal
