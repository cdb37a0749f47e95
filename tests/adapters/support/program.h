#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

namespace datacache::test {

// Runs the program at words[0] in `directory`. It dies with this process. With `output_fd`, its
// standard output goes there.
pid_t StartProgram(const std::filesystem::path& directory, std::vector<std::string> words,
                   int output_fd = -1);

// Writes cert.pem and key.pem: a certificate for 127.0.0.1 that is its own authority.
void MakeCertificate(const std::filesystem::path& directory);

}  // namespace datacache::test
