// Tells a slip in one of our names from another product's setting.
#include <absl/strings/str_split.h>

#include <algorithm>
#include <numeric>

#include "settings/setting_values.h"
#include "settings/settings_table.h"

namespace datacache::internal {
namespace {

// At three, real names such as enable_page_cache would pass for enable_file_cache.
constexpr size_t kMaxSlips = 2;

// Letters added, dropped or changed; anything above kMaxSlips stands for "more".
size_t SlipsBetween(std::string_view a, std::string_view b) {
  if (std::max(a.size(), b.size()) - std::min(a.size(), b.size()) > kMaxSlips) return kMaxSlips + 1;
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 0; i < a.size() && std::ranges::min(row) <= kMaxSlips; ++i) {
    size_t diagonal = std::exchange(row[0], i + 1);
    for (size_t k = 0; k < b.size(); ++k) {
      const size_t best = std::min({row[k] + 1, row[k + 1] + 1, diagonal + (a[i] == b[k] ? 0 : 1)});
      diagonal = std::exchange(row[k + 1], best);
    }
  }
  return row.back();
}

std::string LettersOf(std::string_view name) {
  std::string letters = AsciiLower(name);
  std::erase_if(letters, [](char c) { return c == '_' || c == '-' || c == '.' || c == ' '; });
  return letters;
}

std::vector<std::string> SortedWordsOf(std::string_view name) {
  std::vector<std::string> words = absl::StrSplit(AsciiLower(name), absl::ByAnyChar("_-. "));
  std::sort(words.begin(), words.end());
  return words;
}

// As Doris's disable_pk_storage_page_cache is to disable_storage_page_cache. A word at the end is
// more likely a unit.
bool QualifiesOneOfOurs(std::string_view name) {
  for (size_t start = 0, end = 0; (end = name.find('_', start)) != std::string_view::npos;
       start = end + 1) {
    if (end > start && FindSetting(std::string(name).erase(start, end + 1 - start)) != nullptr)
      return true;
  }
  return false;
}

}  // namespace

std::optional<std::string_view> NearMissOf(std::string_view name) {
  const std::string letters = LettersOf(name);
  std::optional<std::string_view> nearest;
  size_t fewest = kMaxSlips + 1;
  for (const SettingSpec& spec : AllSettings()) {
    for (const std::string_view own : spec.names) {
      const bool is_reordered =
          own.size() == name.size() && SortedWordsOf(own) == SortedWordsOf(name);
      const size_t slips = is_reordered ? 0 : SlipsBetween(letters, LettersOf(own));
      if (slips < fewest) nearest = own;
      fewest = std::min(fewest, slips);
    }
  }
  return nearest && !QualifiesOneOfOurs(name) ? nearest : std::nullopt;
}

}  // namespace datacache::internal
