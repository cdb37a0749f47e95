#pragma once

#include <memory>
#include <string>

#include "adapters/arrow/arrow_origin.h"

namespace datacache::internal {

// Returns a stream that writes to `inner`, and has the cache forget the old file when it closes.
// With `caching` it also stores the bytes.
std::shared_ptr<arrow::io::OutputStream> NewArrowOutput(
    std::shared_ptr<ArrowOrigin> origin, std::string path,
    std::shared_ptr<arrow::io::OutputStream> inner, const std::optional<WriteOptions>& caching);

}  // namespace datacache::internal
