// How the commands print.
#pragma once

#include <nlohmann/json.hpp>

#include <cstdint>
#include <string>
#include <string_view>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::cli {

using Json = nlohmann::ordered_json;

void PrintJson(const Json& value);

// Prints it, and returns the exit code for it.
int Fail(const Status& error, bool as_json);

std::string Readable(uint64_t bytes);          // "1.5 GiB"
std::string Printable(std::string_view text);  // outside text, which must not steer the terminal

void LogToStandardError(LogLevel level, std::string_view line);

}  // namespace datacache::cli
