// The values of settings as people write them. An error says what would be right, and leaves it to
// the caller to name the setting and the value.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "datacache/status.h"

namespace datacache::internal {

std::string AsciiLower(std::string_view text);

Result<bool> ParseBool(std::string_view text);

// `suffix` may follow the digits.
Result<uint64_t> ParseWhole(std::string_view text, uint64_t max, std::string_view suffix = {});

// A number without a unit counts `bare_unit_bytes`.
Result<uint64_t> ParseBytes(std::string_view text, uint64_t bare_unit_bytes = 1);
std::string FormatBytes(uint64_t bytes, uint64_t bare_unit_bytes = 1);

// One of the two is set.
struct SizeOrPercent {
  std::optional<uint64_t> bytes{};
  std::optional<double> percent{};

  uint64_t Of(uint64_t whole_bytes) const;
};
Result<SizeOrPercent> ParseSizeOrPercent(std::string_view text);
std::string FormatPercent(double percent);

}  // namespace datacache::internal
