// Tells a misspelling of one of our settings, which is an error, from another product's setting,
// which is ignored.
#include <absl/strings/str_split.h>

#include <algorithm>
#include <numeric>

#include "settings/setting_values.h"
#include "settings/settings_table.h"

namespace datacache::internal {
namespace {

// With three edits, other products' real settings would be taken for misspellings of ours.
constexpr size_t kMaxEdits = 2;

// The Levenshtein distance. A result above kMaxEdits means only that the distance is greater.
size_t EditDistance(std::string_view a, std::string_view b) {
  if (std::max(a.size(), b.size()) - std::min(a.size(), b.size()) > kMaxEdits) return kMaxEdits + 1;
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 0; i < a.size() && std::ranges::min(row) <= kMaxEdits; ++i) {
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

// Whether the name is one of ours with a word added, as Doris's disable_pk_storage_page_cache adds
// "pk". Such a name is another product's setting. A word added at the end does not count, because
// it is more likely a unit that the operator appended by mistake.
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
  size_t fewest = kMaxEdits + 1;
  for (const SettingSpec& spec : AllSettings()) {
    for (const std::string_view own : spec.names) {
      const bool is_reordered =
          own.size() == name.size() && SortedWordsOf(own) == SortedWordsOf(name);
      const size_t edits = is_reordered ? 0 : EditDistance(letters, LettersOf(own));
      if (edits < fewest) nearest = own;
      fewest = std::min(fewest, edits);
    }
  }
  return nearest && !QualifiesOneOfOurs(name) ? nearest : std::nullopt;
}

}  // namespace datacache::internal
