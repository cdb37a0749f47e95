// The project's one byte codec: numbers and texts, written one after another. These bytes are
// stored on disk and sent between nodes, so their form must never change.
//
// A number is little-endian. A text follows its length, which is written in one of three ways:
// - in 4 bytes (AppendText), in the documents that a disk stores;
// - in 8 bytes (AppendLongText), in query keys and dependencies;
// - in decimal digits and a colon (AppendDecimalText), in the adapters' records and versions.
//
// It is all in this header, so the adapters can use it too.
#pragma once

#include <algorithm>
#include <cassert>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>

namespace datacache::internal {

template <typename Number>
void AppendNumber(std::string& out, Number value) {
  out.append(reinterpret_cast<const char*>(&value), sizeof(value));
}

inline void AppendText(std::string& out, std::string_view text) {
  AppendNumber(out, static_cast<uint32_t>(text.size()));
  out += text;
}

inline void AppendLongText(std::string& out, std::string_view text) {
  AppendNumber<uint64_t>(out, text.size());
  out += text;
}

inline void AppendDecimalText(std::string& out, std::string_view text) {
  out.append(std::to_string(text.size())).append(":").append(text);
}

// Reads what the Append functions wrote. Once the bytes run out or are malformed, ok() is false and
// every read gives zero or an empty text, so a caller need only check ok() at the end.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}
  explicit ByteReader(std::span<const std::byte> bytes)
      : rest_(reinterpret_cast<const char*>(bytes.data()), bytes.size()) {}

  template <typename Number>
  Number Next() {
    Number value{};
    const std::string_view bytes = Take(sizeof(value));
    if (ok_) std::memcpy(&value, bytes.data(), sizeof(value));
    return value;
  }

  std::string_view NextText() { return Take(Next<uint32_t>()); }
  std::string_view NextLongText() { return Take(Next<uint64_t>()); }

  std::string_view NextDecimalText() {
    size_t size = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), size);
    Take(static_cast<size_t>(end - rest_.data()));
    ok_ = error == std::errc() && Take(1) == ":";
    return Take(size);
  }

  std::span<const std::byte> NextBytes(size_t size) { return std::as_bytes(std::span(Take(size))); }
  std::string_view NextText(size_t size) { return Take(size); }

  bool ok() const { return ok_; }
  bool has_more() const { return ok_ && !rest_.empty(); }

 private:
  std::string_view Take(size_t size) {
    ok_ = ok_ && size <= rest_.size();
    const std::string_view taken = rest_.substr(0, ok_ ? size : 0);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view rest_;
  bool ok_ = true;
};

// Writes the same encoding into a buffer that the caller has made large enough.
class ByteWriter {
 public:
  explicit ByteWriter(std::span<std::byte> out) : rest_(out) {}

  template <typename Number>
  void Put(Number value) {
    PutBytes(std::as_bytes(std::span(&value, 1)));
  }

  void PutBytes(std::span<const std::byte> bytes) {
    assert(bytes.size() <= rest_.size());
    std::copy(bytes.begin(), bytes.end(), rest_.begin());
    rest_ = rest_.subspan(bytes.size());
  }

  // Writes the text without its length.
  void PutText(std::string_view text) { PutBytes(std::as_bytes(std::span(text))); }

 private:
  std::span<std::byte> rest_;
};

}  // namespace datacache::internal
