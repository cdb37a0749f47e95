// What the commands share in reading input and printing.
#pragma once

#include <nlohmann/json.hpp>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::cli {

using Json = nlohmann::ordered_json;

void PrintJson(const Json& value);

// Prints it, and returns the exit code for it.
int Fail(const Status& error, bool as_json);
int ExitCodeOf(const Status& status);

std::string Readable(uint64_t bytes);          // "1.5 GiB"
std::string Printable(std::string_view text);  // outside text, which must not steer the terminal

// Of a file, or of standard input for "-", decoded as DecodeTextFile does.
Result<std::string> ReadText(const std::string& path, uint64_t max_bytes);

// Calls `visit` with each line that is not empty or a # comment, trimmed, until it fails.
Status ForEachLine(std::string_view text,
                   const std::function<Status(std::string_view line)>& visit);

// The files one after another. `notes` gets what LoadOptions passed over.
Result<Options> LoadAll(const std::vector<std::string>& files, std::vector<std::string>& notes);

void LogToStandardError(LogLevel level, std::string_view line);

}  // namespace datacache::cli
