#include "adapters/http/gzip_decoder.h"

#include <new>
#include <string>
#include <vector>

#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

constexpr int kGzipOrZlibHeader = MAX_WBITS + 32;

Status Undecodable(const std::string& cause) {
  return {StatusCode::kIoError,
          "its Content-Encoding, gzip or deflate, cannot be decoded: " + cause +
              "; to read the bytes as they are sent, turn off decode_content"};
}

}  // namespace

GzipDecoder::GzipDecoder() {
  if (inflateInit2(&stream_, kGzipOrZlibHeader) != Z_OK) throw std::bad_alloc();
}

Status GzipDecoder::Decode(std::span<const std::byte> bytes, const Sink& sink) {
  std::vector<std::byte> decoded(64 << 10);
  stream_.next_in = reinterpret_cast<Bytef*>(const_cast<std::byte*>(bytes.data()));
  stream_.avail_in = static_cast<uInt>(bytes.size());
  while (stream_.avail_in > 0 || (!is_at_end_ && stream_.avail_out == 0)) {
    if (is_at_end_) inflateReset(&stream_);  // gzip allows several streams in a row
    stream_.next_out = reinterpret_cast<Bytef*>(decoded.data());
    stream_.avail_out = static_cast<uInt>(decoded.size());
    const int code = inflate(&stream_, Z_NO_FLUSH);
    if (code != Z_OK && code != Z_STREAM_END && code != Z_BUF_ERROR)
      return Undecodable(stream_.msg != nullptr ? stream_.msg : zError(code));
    is_at_end_ = code == Z_STREAM_END;
    RETURN_IF_ERROR(sink({decoded.data(), decoded.size() - stream_.avail_out}));
  }
  return {};
}

Status GzipDecoder::Finish() const {
  return is_at_end_ ? Status() : Undecodable("it is cut short");
}

}  // namespace datacache::internal
