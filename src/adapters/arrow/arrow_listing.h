#pragma once

#include "adapters/arrow/arrow_origin.h"

namespace datacache::internal {

// Lists a directory, or recalls its last listing if the rule allows that.
arrow::Result<arrow::fs::FileInfoVector> ListOrRecall(const ArrowOrigin& origin,
                                                      const arrow::fs::FileSelector& selector);

}  // namespace datacache::internal
