#pragma once

#include <zlib.h>

#include <cstddef>
#include <functional>
#include <span>

#include "datacache/status.h"

namespace datacache::internal {

// Undoes the gzip or deflate encoding of a body as it arrives. libcurl could do that too, but it
// does not report a stream that is cut short.
class GzipDecoder {
 public:
  using Sink = std::function<Status(std::span<const std::byte>)>;

  GzipDecoder();
  ~GzipDecoder() { inflateEnd(&stream_); }
  GzipDecoder(const GzipDecoder&) = delete;
  GzipDecoder& operator=(const GzipDecoder&) = delete;

  Status Decode(std::span<const std::byte> bytes, const Sink& sink);
  Status Finish() const;  // fails if the body ended in the middle of a stream

 private:
  z_stream stream_{};
  bool is_at_end_ = true;
};

}  // namespace datacache::internal
