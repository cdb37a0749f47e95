#pragma once

#include <memory>

#include "io/storage.h"

namespace datacache::test {

// The real file system, except that block data is not written. Blocks of zeros still read back,
// from the holes of the data file, so a cache of a million blocks takes only the room of its
// catalog.
std::shared_ptr<internal::Storage> NewSparseStorage();

}  // namespace datacache::test
