#pragma once

#include <cstddef>
#include <cstdint>

#include "datacache/cached_file.h"
#include "scan/file_reader.h"

namespace datacache::internal {

// Returns a range of the file, which must lie inside it and not be empty. The bytes are in a range
// that the memory tier has, else in a new range that it admits, else in memory of their own.
Result<PinnedBytes> ReadPinned(FileReader& reader, uint64_t offset, size_t size_bytes,
                               FileReader::Mode mode);

}  // namespace datacache::internal
