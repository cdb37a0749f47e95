#pragma once

#include <memory>

#include "io/storage.h"

namespace datacache::internal {

// Storage in this process's memory. Each directory starts empty, whatever its path, and a file
// lasts only while it is open. Memory is taken as it is written and given back when it is
// discarded.
std::shared_ptr<Storage> NewMemoryStorage();

}  // namespace datacache::internal
