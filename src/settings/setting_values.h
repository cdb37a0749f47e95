// Parses and formats the values of settings as people write them. An error says only what would be
// right; the caller adds the setting's name and the value.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "datacache/status.h"

namespace datacache::internal {

std::string AsciiLower(std::string_view text);

Result<bool> ParseBool(std::string_view text);

// Parses a whole number from 0 to `max`. The unit `suffix` may follow the digits.
Result<uint64_t> ParseWhole(std::string_view text, uint64_t max, std::string_view suffix = {});

// Sizes such as "10G". A number without a unit is a multiple of `bare_unit_bytes`.
Result<uint64_t> ParseBytes(std::string_view text, uint64_t bare_unit_bytes = 1);
std::string FormatBytes(uint64_t bytes, uint64_t bare_unit_bytes = 1);

// A rounded size for a message, such as "1.5 GiB".
std::string ReadableBytes(uint64_t bytes);

// Exactly one of the two fields is set.
struct SizeOrPercent {
  std::optional<uint64_t> bytes{};
  std::optional<double> percent{};

  uint64_t Of(uint64_t whole_bytes) const;  // in bytes, taking a percent to be of `whole_bytes`
};
Result<SizeOrPercent> ParseSizeOrPercent(std::string_view text);
std::string FormatPercent(double percent);

}  // namespace datacache::internal
