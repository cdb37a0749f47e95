// How the commands print.
#pragma once

#include <nlohmann/json.hpp>

#include <cstdint>
#include <string>
#include <string_view>

#include "datacache/status.h"
#include "settings/setting_values.h"

namespace datacache::cli {

using internal::ReadableBytes;
using Json = nlohmann::ordered_json;

void PrintJson(const Json& value);

// Prints the error, and returns the exit code that fits it.
int Fail(const Status& error, bool as_json);

// Prints a line on standard error, with the command's name before it. Thread-safe.
void PrintRemark(std::string_view line);

// Escapes a name or other text from outside, so that it cannot control the terminal.
std::string Printable(std::string_view text);

}  // namespace datacache::cli
