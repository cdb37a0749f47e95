#pragma once

#include <memory>

#include "base/os/log.h"
#include "datacache/options.h"
#include "io/storage.h"
#include "io/transfer.h"

namespace datacache::internal {

// The real file system. Under IoEngine::kAuto a refusal of io_uring is logged; under kIoUring it is
// the error. `filter` sees the results of block data I/O.
Result<std::shared_ptr<Storage>> NewPosixStorage(IoEngine engine, Log& log,
                                                 CompletionFilter filter = {});

}  // namespace datacache::internal
