#pragma once

#include <memory>

#include "base/os/log.h"
#include "datacache/options.h"
#include "io/storage.h"
#include "io/transfer.h"

namespace datacache::internal {

// The real file system. If the kernel refuses io_uring, IoEngine::kAuto logs that and uses plain
// calls, and IoEngine::kIoUring fails. `filter` sees the results of I/O on block data.
Result<std::shared_ptr<Storage>> NewPosixStorage(IoEngine engine, Log& log,
                                                 CompletionFilter filter = {});

}  // namespace datacache::internal
