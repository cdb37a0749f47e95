#include "block/format/file_names.h"

#include <absl/strings/str_cat.h>
#include <algorithm>
#include <charconv>
#include "base/hash.h"
#include "base/text.h"

namespace datacache::internal {

constexpr std::string_view kFileNamePrefix = "datacache-v";

std::string FileNameOf(OwnName name, std::string_view suffix) {
  const std::string stem = Concat(kFileNamePrefix, name.format_version, "-",
                                  absl::StrCat(absl::Hex(name.id, absl::kZeroPad16)));
  const auto check = static_cast<uint32_t>(Hash64(stem, 0));
  return Concat(stem, absl::StrCat(absl::Hex(check, absl::kZeroPad8)), suffix);
}

std::optional<OwnName> ParseFileName(std::string_view name) {
  if (!name.starts_with(kFileNamePrefix)) return std::nullopt;
  const char* const end = name.data() + name.size();
  OwnName own;
  const char* const dash =
      std::from_chars(&name[kFileNamePrefix.size() - 1] + 1, end, own.format_version).ptr;
  if (end - dash < 17) return std::nullopt;
  std::from_chars(dash + 1, dash + 17, own.id, 16);

  const std::string stem = FileNameOf(own, "");
  if (!name.starts_with(stem)) return std::nullopt;
  // A later format may use other suffixes. In this format, "<name>.bak" is a user's own copy.
  const std::string_view suffix = name.substr(stem.size());
  const bool known = std::ranges::count(kAllSuffixes, suffix) > 0;
  if (own.format_version > kFormatVersion || (own.format_version == kFormatVersion && known))
    return own;
  return std::nullopt;
}

bool HasOwnName(std::string_view name, std::string_view suffix) {
  return name.ends_with(suffix) &&
         ParseFileName(Concat(name.substr(0, name.size() - suffix.size()), kDataSuffix));
}

}  // namespace datacache::internal
