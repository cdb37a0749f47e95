#include "settings/settings_file.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>

#include "base/return_if_error.h"
#include "base/text.h"
#include "base/unicode.h"
#include "settings/setting_values.h"

namespace datacache::internal {
namespace {

constexpr size_t kNone = std::string_view::npos;
constexpr size_t kMaxNameBytes = 100;
constexpr size_t kMaxValueBytes = 64 << 10;
constexpr size_t kMaxNotes = 100;

bool IsWordCharacter(char c) {
  return absl::ascii_isalnum(static_cast<unsigned char>(c)) || c == '_';
}

std::string_view LeadingName(std::string_view line) {
  if (line.empty() || !absl::ascii_isalpha(static_cast<unsigned char>(line[0]))) return {};
  const auto end = std::find_if(line.begin(), line.end(),
                                [](char c) { return !IsWordCharacter(c) && c != '-' && c != '.'; });
  return {line.begin(), end};
}

// A # begins a comment, except inside a path such as /data#1.
std::string_view WithoutComment(std::string_view value) {
  const size_t slash = value.find('/');
  for (size_t at = value.find('#'); at != kNone; at = value.find('#', at + 1)) {
    const std::string_view before = value.substr(0, at);
    if (slash > at || Trim(before).size() < before.size()) return Trim(before);
  }
  return value;
}

Result<std::string> Unquote(std::string_view value) {
  static constexpr std::pair<std::string_view, std::string_view> kQuotes[] = {
      {"\"", "\""}, {"'", "'"}, {"\u201C", "\u201D"}, {"\u2018", "\u2019"}};
  for (const auto& [opening, closing] : kQuotes) {
    if (!value.starts_with(opening)) continue;
    const size_t end = value.find(closing, opening.size());
    if (end == kNone) return InvalidArgument("its closing quote is missing");
    if (!WithoutComment(Trim(value.substr(end + closing.size()))).empty()) {
      return InvalidArgument("only a # comment may follow the closing quote");
    }
    return std::string(Trim(value.substr(opening.size(), end - opening.size())));
  }
  return std::string(WithoutComment(value));
}

class SettingsReader {
 public:
  SettingsReader(std::string_view text, std::vector<std::string>& notes)
      : rest_(text), notes_(notes) {}

  Result<std::vector<Assignment>> Read() {
    while (!rest_.empty()) {
      RETURN_IF_ERROR(ReadLine(NextLine()));
    }
    return std::move(assignments_);
  }

 private:
  std::string_view NextLine() {
    const size_t end = rest_.find('\n');
    const std::string_view line = rest_.substr(0, end);
    rest_.remove_prefix(end + 1);
    ++line_;
    return Trim(line);
  }

  Status ReadLine(std::string_view line) {
    if (line.starts_with("export ")) line = Trim(line.substr(7));
    const std::string_view name = LeadingName(line);
    const std::string_view after = Trim(line.substr(name.size()));
    if (name.empty() || name.size() > kMaxNameBytes) return {};
    const SettingSpec* const spec = FindSetting(name);
    if (spec == nullptr)
      return after.starts_with('=') ? PassOver(name, Trim(after.substr(1))) : Status();
    if (!after.starts_with('='))
      return InvalidArgument("line ", line_, ": ", Excerpt(line), ": write it as ", name,
                             " = value");

    const std::string_view text = Trim(after.substr(1));
    Assignment assignment{spec, std::string(name), std::string(text), line_};
    const Result<std::string> value = ReadValue(text, spec->names[0] == "file_cache_path");
    variables_[{std::string(name), assignment.line}] = text;
    if (!value.ok()) return InvalidArgument(assignment.Describe(), ": ", value.status().message());
    assignment.value = *value;
    assignments_.push_back(std::move(assignment));
    return {};
  }

  Status PassOver(std::string_view name, std::string_view value) {
    if (const std::optional<std::string_view> meant = NearMissOf(name)) {
      return InvalidArgument("line ", line_, ": ", name, " is not a setting; did you mean ", *meant,
                             "?");
    }
    const std::string lower = AsciiLower(name);
    const auto is_in_name = [&](const char* word) { return lower.find(word) != kNone; };
    const std::array kinds = {"datacache",  "file_cache",  "block_cache",
                              "page_cache", "query_cache", "sql_cache"};
    if (std::ranges::any_of(kinds, is_in_name) && notes_.size() < kMaxNotes) {
      notes_.push_back(
          Concat("line ", line_, ": ", name, " is not one of our settings, and has no effect"));
    }
    variables_[{std::string(name), line_}] = value;
    return {};
  }

  Result<std::string> ReadValue(std::string_view text, bool may_be_json) {
    const size_t line = line_;
    if (may_be_json && (WithoutComment(text).empty() || text == "\\") && NextLineOpensList()) {
      while ((text = NextLine()).empty()) {
      }
    }
    const bool is_json = may_be_json && text.find('[') < text.find('#');
    Result<std::string> value = is_json ? ReadJson(text) : Unquote(text);
    if (value.ok() && value->ends_with('\\'))
      return InvalidArgument("only a JSON list can go on in the next line; write this on one");
    if (value.ok()) value = Expand(*value, is_json, line, 0);
    if (value.ok() && ToValidUtf8(*value) != *value) {
      return InvalidArgument(
          "it is not UTF-8, so its characters are uncertain; save the file as UTF-8");
    }
    return value;
  }

  // Whether the next line begins a JSON list, rather than an INI file's [section].
  bool NextLineOpensList() const {
    const std::string_view next = Trim(rest_.substr(0, 1000));
    return next.starts_with('[') && LeadingName(next.substr(1)).empty();
  }

  // Reads a JSON list up to its closing bracket, over as many lines as it has. The whole list may
  // be in quotes.
  Result<std::string> ReadJson(std::string_view line) {
    const std::string quote(line.substr(0, line.find('[')));
    if (!quote.empty() && quote != "\"" && quote != "'")
      return InvalidArgument("a JSON list begins with [");
    line.remove_prefix(quote.size());
    const bool is_escaped = quote == "\"" && line.find("\\\"") < line.find('"');
    std::string list;
    for (int depth = 0;; line = NextLine()) {
      const std::string plain =
          is_escaped ? absl::StrReplaceAll(std::string(line), {{"\\\"", "\""}}) : std::string(line);
      size_t at = 0;
      for (bool in_string = false; at < plain.size() && (in_string || plain[at] != '#'); ++at) {
        if (in_string && plain[at] == '\\') {
          ++at;
        } else if (plain[at] == '"') {
          in_string = !in_string;
        } else if (!in_string && plain[at] == '[') {
          ++depth;
        } else if (!in_string && plain[at] == ']' && --depth == 0) {
          if (WithoutComment(Trim(std::string_view(plain).substr(at + 1))) != quote) {
            return InvalidArgument("only a # comment may follow the list, after any closing quote");
          }
          return list.append(plain, 0, at + 1);
        }
      }
      list.append(plain, 0, at);
      if (list.ends_with('\\')) list.pop_back();  // a continued line, as in Java's properties
      if (rest_.empty() || list.size() > kMaxValueBytes)
        return InvalidArgument("the list has no closing ]");
      list += '\n';
    }
  }

  // Replaces ${NAME} and $NAME by the value from an earlier line, or else from the environment.
  Result<std::string> Expand(std::string_view text, bool is_json, size_t line, int depth) {
    std::string expanded;
    for (size_t dollar = text.find('$'); dollar != kNone; dollar = text.find('$')) {
      expanded += text.substr(0, dollar);
      text.remove_prefix(dollar + 1);
      const size_t braces = text.starts_with('{') ? 1 : 0;
      const std::string name(text.begin() + braces,
                             std::find_if_not(text.begin() + braces, text.end(), IsWordCharacter));
      if (name.empty() || (braces > 0 && text.substr(name.size() + 1, 1) != "}")) {
        return InvalidArgument("a $ must begin a variable, as in ${DORIS_HOME}");
      }
      text.remove_prefix(name.size() + 2 * braces);
      Result<std::string> value = ValueOf(name, line, depth);
      RETURN_IF_ERROR(value);
      expanded += is_json ? absl::StrReplaceAll(*value, {{"\\", "\\\\"}, {"\"", "\\\""}}) : *value;
      if (expanded.size() > kMaxValueBytes) break;
    }
    if (expanded.size() + text.size() > kMaxValueBytes)
      return InvalidArgument("a value may have at most ", kMaxValueBytes, " bytes");
    return expanded += text;
  }

  Result<std::string> ValueOf(const std::string& name, size_t line, int depth) {
    auto found = variables_.lower_bound({name, line});
    found = found != variables_.begin() && std::prev(found)->first.first == name ? std::prev(found)
                                                                                 : variables_.end();
    work_bytes_ += 64 + (found != variables_.end() ? found->second.size() : 0);
    if (depth > 8 || work_bytes_ > 4 * kMaxSettingsFileBytes)
      return InvalidArgument("its variables refer to each other too much");
    if (found != variables_.end()) {
      if (found->second.find('`') != kNone)
        return InvalidArgument(name, " comes from a command, which is not run here");
      const Result<std::string> value = Unquote(found->second);
      return value.ok() ? Expand(*value, false, found->first.second, depth + 1) : value;
    }
    const char* const value =
        std::getenv(name.c_str());  // NOLINT(concurrency-mt-unsafe): only read
    if (value == nullptr)
      return InvalidArgument(name, " is not set, in the environment or an earlier line");
    return std::string(value);
  }

  std::string_view rest_;  // each line ends in \n
  size_t line_ = 0;
  std::vector<std::string>& notes_;
  std::vector<Assignment> assignments_;
  std::map<std::pair<std::string, size_t>, std::string_view> variables_;  // by name and line
  size_t work_bytes_ = 0;
};

}  // namespace

std::string Assignment::Describe() const {
  return Concat(line > 0 ? Concat("line ", line, ": ") : "", name, " = ", Excerpt(value));
}

Result<std::vector<Assignment>> ReadAssignments(std::string_view file_bytes,
                                                std::vector<std::string>& notes) {
  if (file_bytes.size() > kMaxSettingsFileBytes)
    return InvalidArgument("a settings file may have at most ", kMaxSettingsFileBytes, " bytes");
  const Result<std::string> text = DecodeTextFile(file_bytes);
  RETURN_IF_ERROR(text);
  return SettingsReader(*text, notes).Read();
}

Result<Assignment> MakeAssignment(std::string_view name, std::string_view value) {
  name = Trim(name);
  const SettingSpec* const spec = FindSetting(name);
  if (spec == nullptr) {
    const std::optional<std::string_view> meant = NearMissOf(name);
    return Status(StatusCode::kNotFound,
                  Concat(Excerpt(name), " is not a setting",
                         meant ? Concat("; did you mean ", *meant, "?") : ""));
  }
  if (value.size() > kMaxValueBytes)
    return InvalidArgument(name, ": a value may have at most ", kMaxValueBytes, " bytes");
  return Assignment{spec, std::string(name), std::string(Trim(value))};
}

}  // namespace datacache::internal
