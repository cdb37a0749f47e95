#include "cli/output.h"

#include <array>
#include <cstdio>
#include <iostream>

#include "base/text.h"
#include "base/unicode.h"
#include "cli/commands.h"

namespace datacache::cli {
namespace {

using internal::Concat;

int ExitCodeOf(const Status& status) {
  if (status.code() == StatusCode::kBusy) return kExitInUse;
  return status.code() == StatusCode::kInvalidArgument || status.code() == StatusCode::kNotFound
             ? kExitBadInput
             : kExitFailed;
}

}  // namespace

void PrintJson(const Json& value) {
  std::cout << value.dump(2, ' ', false, Json::error_handler_t::replace) << "\n";
}

void PrintUsageErrorAsJson(const std::string& message) { PrintJson({{"error", message}}); }

int Fail(const Status& error, bool as_json) {
  const std::string message =
      Concat(error.message(), error.code() == StatusCode::kBusy
                                  ? ". Stop that process first, or use its admin routes"
                                  : "");
  if (as_json) PrintJson({{"error", message}});
  std::cerr << "datacache: " << Printable(message) << "\n";
  return ExitCodeOf(error);
}

std::string Readable(uint64_t bytes) {
  if (bytes < 1024) return Concat(bytes, " B");
  auto number = static_cast<double>(bytes) / 1024;
  size_t unit = 0;
  for (; number >= 1024; number /= 1024) ++unit;
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%.1f %ciB", number, "KMGTPE"[unit]);
  return text.data();
}

std::string Printable(std::string_view text) {
  return internal::EscapeControls(internal::ToValidUtf8(text));
}

void LogToStandardError(LogLevel /*level*/, std::string_view line) {
  std::cerr << Concat("datacache: ", line, "\n");
}

}  // namespace datacache::cli
