#include "cli/trace_file.h"

#include <algorithm>
#include <array>
#include <optional>

#include "adapters/common/whole_number.h"
#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/return_if_error.h"
#include "base/text_lines.h"
#include "settings/setting_values.h"

namespace datacache::cli {
namespace {

using internal::AsciiLower;
using internal::Concat;
using internal::Excerpt;
using internal::InvalidArgument;
using internal::Trim;

constexpr size_t kNowhere = std::string_view::npos;
constexpr uint64_t kMaxRequests = 500'000'000;
constexpr size_t kMaxTitleLines = 20;
constexpr size_t kMaxTraceNotes = 20;
constexpr std::string_view kSeparators = ",;\t|";

// Splits a line of CSV, and trims each field. Within quotes, "" stands for one quote.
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
  for (std::string& field : fields) field = std::string(Trim(field));
  return fields;
}

// Removes `mark` from a number whose digits it groups in threes. None if it does not group them so.
std::optional<std::string> WithoutGrouping(std::string_view text, std::string_view mark) {
  const size_t first = text.find(mark);
  if (first == 0 || first > 3 || text[0] == '0') return std::nullopt;
  std::string digits(text.substr(0, first));
  for (text.remove_prefix(first); !text.empty(); text.remove_prefix(mark.size() + 3)) {
    if (!text.starts_with(mark) || text.size() < mark.size() + 3) return std::nullopt;
    digits += text.substr(mark.size(), 3);
  }
  return digits;
}

// Reads a number such as "1.048576E+06", if all its digits are written out. In "1.05E+06" the
// missing digits may have been rounded away.
std::optional<uint64_t> ExactScientific(std::string_view text) {
  const size_t e = AsciiLower(text).find("e+");
  if (e == kNowhere || e == 0) return std::nullopt;
  std::string digits(text.substr(0, e));
  if (digits.size() > 1 && digits[1] != '.' && digits[1] != ',') return std::nullopt;
  digits.erase(1, 1);
  const auto exponent = internal::ParseWholeNumber<size_t>(text.substr(e + 2));
  if (!exponent || *exponent >= digits.size() ||
      digits.find_first_not_of('0', *exponent + 1) != kNowhere)
    return std::nullopt;
  return internal::ParseWholeNumber<uint64_t>(digits.substr(0, *exponent + 1));
}

// Also takes a whole number as a spreadsheet formats it: "4096.0", "4,096" or "4 096,00".
Result<uint64_t> WholeNumber(std::string_view what, std::string_view text) {
  if (const auto number = internal::ParseWholeNumber<uint64_t>(text)) return *number;
  if (const auto number = ExactScientific(text)) return *number;
  const auto refuse = [&](std::string_view reason) {
    return InvalidArgument(what, " is \"", Excerpt(text), "\"; ", reason);
  };
  const auto parse = [](std::string_view whole) {
    std::optional<uint64_t> number = internal::ParseWholeNumber<uint64_t>(whole);
    for (const std::string_view mark : {",", ".", " ", "'", "\u00A0", "\u202F", "\u2019"}) {
      if (const auto digits = number ? std::nullopt : WithoutGrouping(whole, mark))
        number = internal::ParseWholeNumber<uint64_t>(*digits);
    }
    return number;
  };
  // The last point or comma either groups thousands or begins a fraction of zero.
  const std::optional<uint64_t> without_fraction = parse(text);
  std::optional<uint64_t> with_fraction;
  if (const size_t point = text.find_last_of(".,");
      point != kNowhere && text.find(text[point]) == point && point + 1 < text.size() &&
      text.find_first_not_of('0', point + 1) == kNowhere) {
    with_fraction = parse(text.substr(0, point));
  }
  if (with_fraction && without_fraction) {
    return refuse(Concat("that could mean ", *with_fraction, " or ", *without_fraction,
                         ", so export plain digits"));
  }
  if (with_fraction) return *with_fraction;
  if (without_fraction) return *without_fraction;
  return refuse(AsciiLower(text).find("e+") != kNowhere
                    ? "an exponent may hide rounded digits, so export plain digits"
                    : "it must be a whole number, 0 or more");
}

bool IsTotalLabel(std::string_view field) {
  constexpr std::array<std::string_view, 5> kLabels = {"total", "totals", "grand total", "subtotal",
                                                       "sum"};
  if (field.ends_with(':')) field.remove_suffix(1);
  return field.size() < 12 && std::ranges::count(kLabels, AsciiLower(field)) > 0;
}

struct CsvHeader {
  size_t line_number;
  char separator;
  size_t column_count;
  size_t file_column;
  size_t offset_column;
  size_t length_column;
  size_t size_column;  // `column_count` if there is none
};

std::optional<CsvHeader> AsHeader(std::string_view line, size_t line_number, char separator) {
  std::vector<std::string> names = SplitFields(AsciiLower(line), separator);
  for (std::string& name : names) {
    if (name == "file size" || name == "file-size" || name == "filesize") name = "file_size";
  }
  const auto find = [&](std::string_view name) {
    return static_cast<size_t>(std::ranges::find(names, name) - names.begin());
  };
  if (std::max({find("file"), find("offset"), find("length")}) == names.size()) return std::nullopt;
  return CsvHeader{line_number,    separator,      names.size(),     find("file"),
                   find("offset"), find("length"), find("file_size")};
}

// Looks among the first lines, since a title or Excel's "sep=;" line may come before the header.
std::optional<CsvHeader> FindHeader(std::string_view text) {
  std::string separators(kSeparators);
  for (size_t number = 1; number <= kMaxTitleLines + 1 && !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    const std::string_view unquoted = line.substr(line.starts_with('"') ? 1 : 0);
    if (unquoted.size() > 4 && AsciiLower(unquoted.substr(0, 4)) == "sep=")
      separators.insert(0, 1, unquoted[4]);
    for (const char separator : separators) {
      if (const auto header = AsHeader(line, number, separator)) return header;
    }
  }
  return std::nullopt;
}

Result<Trace> ParseKeys(std::string_view text) {
  Trace trace;
  const auto add = [&trace](std::string_view line, size_t /*number*/) -> Status {
    line = Trim(line);
    if (line.find_first_not_of(kSeparators) == kNowhere) return {};
    // "1,234" is more likely two columns than one key.
    if (line.find_first_of(kSeparators) != kNowhere) {
      return InvalidArgument("a CSV trace needs a header, below at most ", kMaxTitleLines,
                             " other lines, that names the columns file, offset and length");
    }
    const Result<uint64_t> key = WholeNumber("the key", line);
    if (key.ok()) trace.requests.push_back({*key, kBlockWeight});
    return key.status();
  };
  RETURN_IF_ERROR(internal::ForEachLine(text, add));
  return trace;
}

// Turns each row of a CSV trace into a request for every block that its range touches.
class CsvParser {
 public:
  CsvParser(const CsvHeader& header, SplitOptions options)
      : header_(header), block_bytes_(options.block_bytes), splitter_(options) {}

  Result<Trace> Parse(std::string_view text) && {
    const auto add = [this](std::string_view line, size_t number) { return Add(line, number); };
    RETURN_IF_ERROR(internal::ForEachLine(text, add));
    return std::move(trace_);
  }

 private:
  Status Add(std::string_view line, size_t number) {
    std::vector<std::string> fields = SplitFields(line, header_.separator);
    while (!fields.empty() && fields.back().empty()) fields.pop_back();
    if (fields.empty() || number == header_.line_number) return {};
    if (number < header_.line_number) return LeaveOut(number, "above the header");
    if (fields.size() > header_.column_count) {
      return InvalidArgument("it has ", fields.size(), " fields, and the header has ",
                             header_.column_count);
    }
    fields.resize(header_.column_count);
    if (IsTotalRow(fields)) return LeaveOut(number, "a total row");

    const std::string& file = fields[header_.file_column];
    if (file.empty()) return InvalidArgument("the file is missing; each row must name its own");
    if (IsTotalLabel(file)) {
      return InvalidArgument("\"", file, "\" looks like a total row, but its length is not the ",
                             "sum of the rows above; remove the row, or give the file's path");
    }
    const Result<uint64_t> offset = WholeNumber("the offset", fields[header_.offset_column]);
    RETURN_IF_ERROR(offset);
    const Result<uint64_t> length = WholeNumber("the length", fields[header_.length_column]);
    RETURN_IF_ERROR(length);
    return AddRange(file, FileBytes(fields, number), *offset, *length);
  }

  // A size only refines the result, so a row without one is still a read.
  uint64_t FileBytes(const std::vector<std::string>& fields, size_t number) {
    if (header_.size_column == header_.column_count || fields[header_.size_column].empty())
      return UINT64_MAX;
    const Result<uint64_t> size = WholeNumber("the file_size", fields[header_.size_column]);
    if (size.ok()) return *size;
    Note(Concat("line ", number, " is read without a size, because ", size.status().message()));
    return UINT64_MAX;
  }

  // A total row is known by its label, or in any language by holding the sums of the rows above.
  bool IsTotalRow(const std::vector<std::string>& fields) const {
    const std::string& offset = fields[header_.offset_column];
    const auto equals = [](const std::string& text, uint64_t sum) {
      const Result<uint64_t> number = WholeNumber("", text);
      return number.ok() && *number == sum;
    };
    const bool sums_lengths = equals(fields[header_.length_column], length_sum_);
    if (IsTotalLabel(fields[header_.file_column]) || IsTotalLabel(fields[0]))
      return sums_lengths || offset.empty();
    // Small sums can match by chance: the fourth of the ranges 0+1, 1+1, 2+1 and 3+3 does.
    const bool is_new_file = fields[header_.file_column] != last_file_;
    return row_count_ >= 2 && sums_lengths &&
           (offset.empty() || (is_new_file && offset_sum_ > 0 && equals(offset, offset_sum_)));
  }

  Status AddRange(const std::string& file, uint64_t file_bytes, uint64_t offset, uint64_t length) {
    if (length / block_bytes_ > internal::SaturatingSub(kMaxRequests, trace_.requests.size()))
      return InvalidArgument("a trace may ask for at most ", kMaxRequests, " blocks");
    splitter_.Split({internal::Hash64(file, 0), file_bytes, offset, length}, trace_.requests);
    ++row_count_;
    offset_sum_ += offset;
    length_sum_ += length;
    last_file_ = file;
    return {};
  }

  Status LeaveOut(size_t number, std::string_view reason) {
    Note(Concat("line ", number, " is ", reason, ", and is left out"));
    return {};
  }

  void Note(std::string note) {
    if (trace_.notes.size() < kMaxTraceNotes) trace_.notes.push_back(std::move(note));
  }

  const CsvHeader header_;
  const uint64_t block_bytes_;
  RangeSplitter splitter_;
  Trace trace_;
  uint64_t row_count_ = 0;
  uint64_t offset_sum_ = 0;
  uint64_t length_sum_ = 0;
  std::string last_file_;
};

}  // namespace

Result<Trace> ParseTrace(std::string_view text, SplitOptions options) {
  const std::optional<CsvHeader> header = FindHeader(text);
  Result<Trace> trace = header ? CsvParser(*header, options).Parse(text) : ParseKeys(text);
  if (trace.ok() && trace->requests.empty()) return InvalidArgument("it has no requests");
  return trace;
}

}  // namespace datacache::cli
