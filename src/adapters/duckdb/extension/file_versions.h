#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "adapters/duckdb/extension/query_plan.h"

namespace datacache::internal {

// The versions of the files that a query reads, as the ResultCache wants them. A remote file has
// the version that the connection's running query reads. A local file has its inode and the time of
// its last change, which must lie before `began`. It fails with the reason if a file has no
// version.
Result<std::vector<Dependency>> VersionsOf(duckdb::ClientContext& context,
                                           const ScannedFiles& files,
                                           std::chrono::system_clock::time_point began);

// Whether the local files among them still have those versions. Nothing else would notice a change
// during the query.
bool AreLocalFilesUnchanged(const std::vector<Dependency>& versions);

}  // namespace datacache::internal
