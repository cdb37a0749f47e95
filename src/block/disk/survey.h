#pragma once

#include "block/index/disk_index.h"
#include "datacache/tools.h"
#include "io/storage.h"

namespace datacache::internal {

// Adds what an index holds to a report that has its block size. If `data` is given, it also reads
// every block, and counts and drops the damaged ones. The index may be in use.
void SurveyIndex(const DiskIndex& index, File* data, DirectoryReport& report);

}  // namespace datacache::internal
