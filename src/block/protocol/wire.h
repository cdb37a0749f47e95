// Turns plain values into bytes and back, for the processes that share a cache. Only processes of
// one release on one machine meet, so this form may change with any release.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <vector>

#include "base/byte_codec.h"
#include "block/index/block.h"
#include "block/protocol/fields.h"
#include "datacache/status.h"
#include "model/invalidation.h"

namespace datacache::internal {

template <typename T, template <typename...> typename Template>
inline constexpr bool kIsA = false;
template <template <typename...> typename Template, typename... Arguments>
inline constexpr bool kIsA<Template<Arguments...>, Template> = true;

template <typename T>
concept FixedList = requires(T list) { list.fill({}); };  // a std::array

using WireBytes = std::span<const std::byte>;  // once decoded, it points into the message

// Each enum in a message has a LastOf, so that the decoder can refuse other values.
constexpr StatusCode LastOf(StatusCode /*any*/) { return StatusCode::kNeedsRestart; }
constexpr BlockQueue LastOf(BlockQueue /*any*/) { return BlockQueue::kTtl; }
constexpr ClearMode LastOf(ClearMode /*any*/) { return ClearMode::kAsync; }
constexpr DiskState LastOf(DiskState /*any*/) { return DiskState::kFailed; }
constexpr EvictionPolicy LastOf(EvictionPolicy /*any*/) { return EvictionPolicy::kAuto; }
constexpr Use LastOf(Use /*any*/) { return Use::kNone; }
constexpr Invalidation::Scope LastOf(Invalidation::Scope /*any*/) {
  return Invalidation::Scope::kEverything;
}

template <typename T>
void Encode(std::string& out, const T& value) {
  if constexpr (std::is_enum_v<T> || std::is_same_v<T, bool>) {
    AppendNumber(out, static_cast<uint8_t>(value));
  } else if constexpr (std::is_arithmetic_v<T>) {
    AppendNumber(out, value);
  } else if constexpr (kIsA<T, std::chrono::duration>) {
    AppendNumber(out, value.count());
  } else if constexpr (std::is_same_v<T, std::string>) {
    AppendText(out, value);
  } else if constexpr (std::is_same_v<T, std::filesystem::path>) {
    AppendText(out, value.native());
  } else if constexpr (std::is_same_v<T, WireBytes>) {
    AppendText(out, {reinterpret_cast<const char*>(value.data()), value.size()});
  } else if constexpr (std::is_same_v<T, Status>) {
    Encode(out, value.code());
    Encode(out, value.message());
  } else if constexpr (kIsA<T, std::optional>) {
    Encode(out, value.has_value());
    if (value) Encode(out, *value);
  } else if constexpr (kIsA<T, std::vector> || kIsA<T, std::map> || FixedList<T>) {
    if (!FixedList<T>) AppendNumber(out, static_cast<uint32_t>(value.size()));
    for (const auto& element : value) Encode(out, element);
  } else if constexpr (kIsA<T, std::pair>) {
    Encode(out, value.first);
    Encode(out, value.second);
  } else {
    std::apply([&out](const auto&... fields) { (Encode(out, fields), ...); }, FieldsOf(value));
  }
}

template <typename T>
std::string Encoded(const T& value) {
  std::string bytes;
  Encode(bytes, value);
  return bytes;
}

// Reads what Encode wrote. It trusts no length, so the memory that it takes is in proportion to the
// message. The values mean nothing unless the message turns out to be complete.
class Decoder {
 public:
  explicit Decoder(std::string_view message) : in_(message) {}

  template <typename T>
  T Next() {
    T value{};
    Read(value);
    return value;
  }

  bool ok() const { return in_.ok() && is_valid_; }
  bool is_complete() const { return ok() && !in_.has_more(); }

 private:
  template <typename T>
  void Read(T& value) {
    if constexpr (std::is_same_v<T, bool>) {
      value = NextUpTo(1) == 1;
    } else if constexpr (std::is_enum_v<T>) {
      value = static_cast<T>(NextUpTo(static_cast<uint8_t>(LastOf(value))));
    } else if constexpr (std::is_arithmetic_v<T>) {
      value = in_.Next<T>();
    } else if constexpr (kIsA<T, std::chrono::duration>) {
      value = T(in_.Next<typename T::rep>());
    } else if constexpr (std::is_same_v<T, std::string> ||
                         std::is_same_v<T, std::filesystem::path>) {
      value = in_.NextText();
    } else if constexpr (std::is_same_v<T, WireBytes>) {
      value = in_.NextBytes(in_.Next<uint32_t>());
    } else if constexpr (std::is_same_v<T, Status>) {
      const auto code = Next<StatusCode>();
      value = {code, Next<std::string>()};
    } else if constexpr (kIsA<T, std::optional>) {
      if (Next<bool>()) Read(value.emplace());
    } else if constexpr (kIsA<T, std::vector>) {
      for (auto count = in_.Next<uint32_t>(); count > 0 && ok(); --count)
        Read(value.emplace_back());
    } else if constexpr (kIsA<T, std::map>) {
      for (auto count = in_.Next<uint32_t>(); count > 0 && ok(); --count)
        Read(value[Next<typename T::key_type>()]);
    } else if constexpr (FixedList<T>) {
      for (auto& element : value) Read(element);
    } else {
      std::apply([&](auto&... fields) { (this->Read(fields), ...); }, FieldsOf(value));
    }
  }

  uint8_t NextUpTo(uint8_t last) {
    const auto number = in_.Next<uint8_t>();
    is_valid_ = is_valid_ && number <= last;
    return is_valid_ ? number : 0;
  }

  ByteReader in_;
  bool is_valid_ = true;
};

}  // namespace datacache::internal
