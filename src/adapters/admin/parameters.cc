#include "adapters/admin/parameters.h"

#include <strings.h>

#include <algorithm>
#include <charconv>

#include "adapters/common/whole_number.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxParametersBytes = 64 << 10;

[[noreturn]] void Refuse(const std::string& message) {
  throw RouteError(StatusCode::kInvalidArgument, message);
}

// Decodes %XX and +. A % that does not begin an escape is kept, as in "20%".
std::string Unescape(std::string_view text) {
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    unsigned char byte = 0;
    const char* const digits = text.data() + i + 1;
    if (text[i] == '%' && i + 2 < text.size() &&
        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2) {
      plain += static_cast<char>(byte);
      i += 2;
    } else {
      plain += text[i] == '+' ? ' ' : text[i];
    }
  }
  return plain;
}

std::string Listed(std::initializer_list<std::string_view> words) {
  std::string text;
  for (const std::string_view word : words) text.append(text.empty() ? "" : ", ").append(word);
  return text.empty() ? "none" : text;
}

}  // namespace

void Parameters::Parse(std::string_view text) {
  if (text.size() > kMaxParametersBytes) Refuse("the parameters may have at most 64 KiB");
  while (!text.empty()) {
    const std::string_view pair = text.substr(0, text.find('&'));
    text.remove_prefix(std::min(pair.size() + 1, text.size()));
    const size_t equals = std::min(pair.find('='), pair.size());
    const std::string name = Unescape(pair.substr(0, equals));
    if (!pair.empty() &&
        !values_.emplace(name, Unescape(pair.substr(std::min(equals + 1, pair.size())))).second) {
      Refuse(name + " is given twice");
    }
  }
}

void Parameters::AllowOnly(std::initializer_list<std::string_view> names) const {
  for (const auto& [name, value] : values_) {
    if (std::find(names.begin(), names.end(), name) == names.end())
      Refuse(name + " is not a parameter here; they are: " + Listed(names));
  }
}

std::optional<std::string> Parameters::Text(const std::string& name) const {
  const auto found = values_.find(name);
  return found != values_.end() ? std::optional(found->second) : std::nullopt;
}

std::string Parameters::RequiredText(const std::string& name) const {
  std::string text = Text(name).value_or("");
  if (text.empty()) Refuse(name + " is missing");
  return text;
}

std::optional<uint64_t> Parameters::Number(const std::string& name) const {
  return Text(name) ? std::optional(RequiredNumber(name)) : std::nullopt;
}

uint64_t Parameters::RequiredNumber(const std::string& name) const {
  const std::string text = RequiredText(name);
  const std::optional<int64_t> number = ParseWholeNumber<int64_t>(text);
  if (!number) Refuse(name + " is " + text + "; it must be a whole number, 0 or more");
  return static_cast<uint64_t>(*number);
}

size_t Parameters::Choice(const std::string& name,
                          std::initializer_list<std::string_view> words) const {
  const std::string text = Text(name).value_or(std::string(*words.begin()));
  const auto* const found = std::find_if(words.begin(), words.end(), [&](std::string_view word) {
    return word.size() == text.size() && strncasecmp(word.data(), text.c_str(), word.size()) == 0;
  });
  if (found == words.end()) Refuse(name + " is " + text + "; it must be one of " + Listed(words));
  return static_cast<size_t>(found - words.begin());
}

}  // namespace datacache::internal
