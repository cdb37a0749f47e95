#include "cli/output.h"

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
  PrintRemark(message);
  return ExitCodeOf(error);
}

std::string Printable(std::string_view text) {
  return internal::EscapeControls(internal::ToValidUtf8(text));
}

void PrintRemark(std::string_view line) {
  std::cerr << Concat("datacache: ", Printable(line), "\n");
}

}  // namespace datacache::cli
