#include "cli/input.h"

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "base/text.h"
#include "base/unicode.h"
#include "cli/output.h"

namespace datacache::cli {

Result<std::string> ReadText(const std::string& path, uint64_t max_bytes) {
  const std::unique_ptr<FILE, int (*)(FILE*)> opened(
      path == "-" ? nullptr : std::fopen(path.c_str(), "rb"), std::fclose);
  FILE* const file = path == "-" ? stdin : opened.get();
  std::string bytes;
  for (std::array<char, 65536> chunk{};
       file != nullptr && std::feof(file) == 0 && std::ferror(file) == 0;) {
    bytes.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file));
    if (bytes.size() > max_bytes)
      return internal::InvalidArgument(path, " has more than the limit of ",
                                       ReadableBytes(max_bytes));
    if (bytes.starts_with("\xFD"
                          "7zXZ") ||
        bytes.starts_with("\x1F\x8B")) {
      return internal::InvalidArgument(
          path, " is compressed; pipe it through xzcat or zcat, and give - as its name");
    }
  }
  if (file == nullptr || std::ferror(file) != 0)
    return internal::ErrnoStatus(errno, "cannot read " + path);
  Result<std::string> text = internal::DecodeTextFile(bytes);
  return text.ok() ? std::move(text)
                   : internal::InvalidArgument(path, ": ", text.status().message());
}

}  // namespace datacache::cli
