#pragma once

#include <string>
#include <vector>

namespace example {

// Runs this program again, and returns its standard output. It throws if the process fails.
std::string RunThisProgram(std::vector<std::string> arguments, const std::string& input = "");

}  // namespace example
