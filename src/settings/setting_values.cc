#include "settings/setting_values.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>

#include "base/return_if_error.h"
#include "base/text.h"
#include "base/unicode.h"
#include "datacache/settings.h"

namespace datacache {
namespace internal {
namespace {

constexpr std::string_view kDigits = "0123456789";
constexpr std::string_view kUnitLetters = "kmgtp";

struct Quantity {
  long double number;  // holds every 64-bit integer exactly on x86-64 and ARM64
  std::string unit;    // in lower case
};

Result<Quantity> ParseQuantity(std::string_view text, std::string_view examples) {
  if (text.find(',') != std::string_view::npos) {
    return InvalidArgument(
        "a comma could mean a fraction or thousands; write a point, as in 1.5, or nothing, as in "
        "1500");
  }
  const size_t whole_end = std::min(text.find_first_not_of(kDigits), text.size());
  size_t end = whole_end;
  if (text.substr(end, 1) == ".")
    end = std::min(text.find_first_not_of(kDigits, end + 1), text.size());
  if (end == 0 || end == whole_end + 1 || end > 40) return InvalidArgument("it must be ", examples);
  long double number = 0;
  long double divisor = 1;
  for (size_t i = 0; i < end; ++i) {
    if (i != whole_end) number = number * 10 + (text[i] - '0');
    if (i > whole_end) divisor *= 10;
  }
  return Quantity{number / divisor, AsciiLower(Trim(text.substr(end)))};
}

std::optional<uint64_t> BytesOfUnit(std::string_view unit) {
  if (unit == "b" || unit == "byte" || unit == "bytes") return 1;
  const size_t power = kUnitLetters.find(unit[0]);
  const std::string_view rest = unit.substr(1);
  if (power == std::string_view::npos ||
      !(rest.empty() || rest == "b" || rest == "i" || rest == "ib"))
    return std::nullopt;
  return uint64_t{1} << (10 * (power + 1));
}

}  // namespace

std::string AsciiLower(std::string_view text) {
  return absl::AsciiStrToLower({text.data(), text.size()});
}

Result<bool> ParseBool(std::string_view text) {
  const std::string word = AsciiLower(text);
  if (word == "true" || word == "on" || word == "yes" || word == "1") return true;
  if (word == "false" || word == "off" || word == "no" || word == "0") return false;
  return InvalidArgument("it must be true or false");
}

Result<uint64_t> ParseWhole(std::string_view text, uint64_t max, std::string_view suffix) {
  const std::string expected = Concat("a whole number from 0 to ", max);
  const Result<Quantity> quantity = ParseQuantity(text, expected);
  RETURN_IF_ERROR(quantity);
  // In some countries "3.000" means three thousand, so even a fraction of zero is refused.
  if (text.find('.') != std::string_view::npos ||
      quantity->number > static_cast<long double>(max) ||
      (!quantity->unit.empty() && quantity->unit != suffix)) {
    return InvalidArgument("it must be ", expected);
  }
  return static_cast<uint64_t>(quantity->number);
}

Result<uint64_t> ParseBytes(std::string_view text, uint64_t bare_unit_bytes) {
  const std::string_view expected = bare_unit_bytes == 1
                                        ? "a size such as 4096, 256K, 10G or 1.5T"
                                        : "a whole number of MiB, or a size such as 1.5G";
  const Result<Quantity> quantity = ParseQuantity(text, expected);
  RETURN_IF_ERROR(quantity);
  const std::optional<uint64_t> unit =
      quantity->unit.empty() ? bare_unit_bytes : BytesOfUnit(quantity->unit);
  const bool has_point = text.find('.') != std::string_view::npos;
  if (!unit || (has_point && (quantity->unit.empty() || unit == 1)))
    return InvalidArgument("it must be ", expected);
  const long double bytes = quantity->number * static_cast<long double>(*unit);
  if (bytes >= 0x1p63L) return InvalidArgument("it must be less than 8192P");
  return static_cast<uint64_t>(bytes);
}

std::string FormatBytes(uint64_t bytes, uint64_t bare_unit_bytes) {
  if (bytes == 0 || (bare_unit_bytes > 1 && bytes % bare_unit_bytes == 0))
    return std::to_string(bytes / bare_unit_bytes);
  size_t power = 0;
  for (; bytes % 1024 == 0 && power < kUnitLetters.size(); ++power) bytes /= 1024;
  if (power == 0) return Concat(bytes, bare_unit_bytes > 1 ? "B" : "");
  return Concat(bytes, std::string_view("KMGTP").substr(power - 1, 1));
}

std::string ReadableBytes(uint64_t bytes) {
  if (bytes < 1024) return Concat(bytes, " B");
  auto number = static_cast<double>(bytes) / 1024;
  size_t unit = 0;
  for (; number >= 1024; number /= 1024) ++unit;
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%.1f %ciB", number, "KMGTPE"[unit]);
  return text.data();
}

uint64_t SizeOrPercent::Of(uint64_t whole_bytes) const {
  return bytes
             ? *bytes
             : static_cast<uint64_t>(static_cast<double>(whole_bytes) * percent.value_or(0) / 100);
}

Result<SizeOrPercent> ParseSizeOrPercent(std::string_view text) {
  if (!text.ends_with('%')) {
    const Result<uint64_t> bytes = ParseBytes(text);
    if (bytes.ok()) return SizeOrPercent{.bytes = *bytes};
    return InvalidArgument(bytes.status().message(), bytes.status().message().ends_with("1.5T")
                                                         ? ", or a percent such as 20%"
                                                         : "");
  }
  constexpr std::string_view kExpected = "a percent from 0% to 100%";
  const Result<Quantity> quantity = ParseQuantity(text, kExpected);
  RETURN_IF_ERROR(quantity);
  if (quantity->unit != "%" || quantity->number > 100)
    return InvalidArgument("it must be ", kExpected);
  return SizeOrPercent{.percent = static_cast<double>(quantity->number)};
}

std::string FormatPercent(double percent) {
  std::array<char, 400> digits{};
  char* const end =
      std::to_chars(digits.data(), digits.data() + digits.size(), percent, std::chars_format::fixed)
          .ptr;
  return std::string(digits.data(), end) += "%";
}

}  // namespace internal

Result<uint64_t> ParseSize(std::string_view text) {
  Result<uint64_t> bytes = internal::ParseBytes(internal::Trim(text));
  if (bytes.ok()) return bytes;
  return internal::InvalidArgument("\"", internal::Excerpt(text),
                                   "\" is not a size: ", bytes.status().message());
}

}  // namespace datacache
