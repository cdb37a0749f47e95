// Little-endian numbers and counted texts, one after another, for small stored documents.
#pragma once

#include <cstdint>
#include <cstring>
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

// Past the end it gives zeros and empty texts, and is no longer ok.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  template <typename Number>
  Number Next() {
    Number value{};
    const std::string_view bytes = Take(sizeof(value));
    if (ok_) std::memcpy(&value, bytes.data(), sizeof(value));
    return value;
  }

  std::string_view NextText() { return Take(Next<uint32_t>()); }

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

}  // namespace datacache::internal
