#include "cli/trace_file.h"

#include <algorithm>
#include <optional>

#include "adapters/common/whole_number.h"
#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/text.h"
#include "base/unicode.h"
#include "cli/input.h"
#include "cli/output.h"
#include "settings/setting_values.h"

namespace datacache::cli {
namespace {

using internal::InvalidArgument;

constexpr uint64_t kMaxRequests = 500'000'000;
constexpr std::string_view kSeparators = ",;\t|";

std::vector<std::string> SplitFields(std::string_view line, char separator) {
  std::vector<std::string> fields(1);
  bool is_quoted = false;
  for (size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '"' && !(is_quoted && line.substr(i, 2) == "\"\"")) {
      is_quoted = !is_quoted;
    } else if (line[i] == separator && !is_quoted) {
      fields.emplace_back();
    } else {
      fields.back() += line[i];
      if (line[i] == '"') ++i;
    }
  }
  for (std::string& field : fields) field = std::string(internal::Trim(field));
  return fields;
}

Result<uint64_t> WholeNumber(std::string_view what, std::string_view text) {
  if (const auto number = internal::ParseWholeNumber<uint64_t>(text)) return *number;
  return InvalidArgument(what, " is \"", internal::Excerpt(text), "\"; it must be plain digits");
}

class TraceParser {
 public:
  explicit TraceParser(uint64_t block_bytes) : block_bytes_(block_bytes) {}

  Status Add(std::string_view line) {
    if (line.find_first_not_of(kSeparators) == std::string_view::npos) return {};
    if (columns_) return AddRange(SplitFields(line, columns_->separator));
    if (const size_t at = line.find_first_of(kSeparators);
        keys.empty() && at != std::string_view::npos)
      return ReadHeader(line, line[at]);
    const Result<uint64_t> key = WholeNumber("the key", line);
    if (key.ok()) keys.push_back(*key);
    return key.status();
  }

  std::vector<uint64_t> keys;

 private:
  struct Columns {
    char separator;
    size_t count;
    size_t file;
    size_t offset;
    size_t length;
  };

  Status ReadHeader(std::string_view line, char separator) {
    const std::vector<std::string> names = SplitFields(internal::AsciiLower(line), separator);
    const auto find = [&](std::string_view name) {
      return static_cast<size_t>(std::ranges::find(names, name) - names.begin());
    };
    const Columns& columns = columns_.emplace(
        Columns{separator, names.size(), find("file"), find("offset"), find("length")});
    if (std::max({columns.file, columns.offset, columns.length}) < names.size()) return {};
    return InvalidArgument(
        "the first line of a CSV trace must name the columns file, offset and length");
  }

  Status AddRange(const std::vector<std::string>& fields) {
    const Columns& columns =
        *columns_;  // NOLINT(bugprone-unchecked-optional-access): Add has looked
    if (fields.size() > columns.count ||
        fields.size() <= std::max({columns.file, columns.offset, columns.length})) {
      return InvalidArgument("it has ", fields.size(), " fields, and the header has ",
                             columns.count);
    }
    const Result<uint64_t> offset = WholeNumber("the offset", fields[columns.offset]);
    const Result<uint64_t> length = WholeNumber("the length", fields[columns.length]);
    if (!offset.ok() || !length.ok()) return offset.ok() ? length.status() : offset.status();
    if (keys.size() + *length / block_bytes_ > kMaxRequests)
      return InvalidArgument("a trace may ask for at most ", kMaxRequests, " blocks");
    const uint64_t first = internal::Hash64(fields[columns.file], 0) + *offset / block_bytes_;
    const uint64_t count =
        *length == 0 ? 0 : internal::CeilDiv(*offset % block_bytes_ + *length, block_bytes_);
    for (uint64_t i = 0; i < count; ++i) keys.push_back(first + i);
    return {};
  }

  const uint64_t block_bytes_;
  std::optional<Columns> columns_;
};

}  // namespace

Result<std::vector<uint64_t>> ParseTrace(std::string_view text, uint64_t block_bytes) {
  TraceParser parser(block_bytes);
  if (Status read = ForEachLine(text, [&](std::string_view line) { return parser.Add(line); });
      !read.ok())
    return read;
  if (parser.keys.empty()) return InvalidArgument("it has no requests");
  return std::move(parser.keys);
}

}  // namespace datacache::cli
