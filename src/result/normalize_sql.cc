// The normalizer changes a text only if MySQL, PostgreSQL, DuckDB, Spark, Trino, ClickHouse,
// SQL Server, Oracle, Snowflake and BigQuery would all find the same literals and comments in it.
#include <algorithm>
#include <optional>

#include "datacache/query_result.h"

namespace datacache {
namespace {

using Length = std::optional<size_t>;  // of a token; none if dialects disagree about where it ends
constexpr size_t kNotFound = std::string_view::npos;

bool IsSpace(char c) { return c == ' ' || c == '\t' || c == '\n' || c == '\r'; }
bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool IsQuote(char c) { return c == '\'' || c == '"'; }

bool IsWordPart(char c) {
  return IsDigit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
         static_cast<unsigned char>(c) >= 0x80;
}

bool Has(std::string_view text, std::string_view part) { return text.find(part) != kNotFound; }

// ClickHouse reads these characters as quotes, and the other dialects read them as letters.
bool StartsWithTypographicQuote(std::string_view text) {
  return text.starts_with("\u2018") || text.starts_with("\u201C");
}

// A doubled quote is read as the end of one token and the start of the next, which gives the same
// output as reading it as an escape.
Length QuotedLength(std::string_view text) {
  const size_t end = text.find(text[0], 1);
  if (end == kNotFound) return std::nullopt;
  // Only some dialects treat a backslash as an escape. After an even number of them, the token ends
  // here in every dialect.
  const size_t backslashes = end - 1 - text.find_last_not_of('\\', end - 1);
  return backslashes % 2 == 0 ? Length(end + 1) : std::nullopt;
}

// Checks text that is one token in some dialects and plain SQL in others. Such text is copied
// unchanged, which is safe if no literal or comment that begins inside it continues past its end.
bool IsSelfContained(std::string_view inside) {
  while (!inside.empty()) {
    if (inside.starts_with("--") || inside.starts_with("/*") || inside.starts_with("//") ||
        Has("#$`\\[", inside.substr(0, 1)) || inside.starts_with("'''") ||
        inside.starts_with("\"\"\"") || inside.starts_with("q'") || inside.starts_with("Q'") ||
        StartsWithTypographicQuote(inside)) {
      return false;
    }
    const Length length = IsQuote(inside[0]) ? QuotedLength(inside) : 1;
    if (!length) return false;
    inside.remove_prefix(*length);
  }
  return true;
}

// `name` in MySQL and [name] in SQL Server.
Length BracketedLength(std::string_view text, char close) {
  const size_t end = text.find(close, 1);
  if (end == kNotFound || !IsSelfContained(text.substr(1, end - 1))) return std::nullopt;
  return close == ']' && text.substr(end).starts_with("]]") ? std::nullopt : Length(end + 1);
}

// MySQL wants a space after the dashes, and Oracle's hints have none. Some dialects end the comment
// at a lone carriage return or at other line breaks, and Spark goes on after a backslash.
Length LineCommentLength(std::string_view text) {
  std::string_view line = text.substr(0, text.find('\n'));
  if (line.ends_with('\r')) line.remove_suffix(1);
  const bool is_plain = line.find_first_of("\r\v\f") == kNotFound && !line.ends_with('\\') &&
                        !Has(line, "\u0085") && !Has(line, "\u2028") && !Has(line, "\u2029");
  return is_plain && (line.size() == 2 || IsSpace(line[2])) ? Length(line.size()) : std::nullopt;
}

bool IsHint(std::string_view text) {
  return text.starts_with("/*+") || text.starts_with("/*!") || text.starts_with("/*M!") ||
         text.starts_with("/*T!");
}

// Comments nest in some dialects only.
Length BlockCommentLength(std::string_view text) {
  const size_t end = text.find("*/", 2);
  if (end == kNotFound || Has(text.substr(2, end - 1), "/*")) return std::nullopt;
  return !IsHint(text) || IsSelfContained(text.substr(2, end - 2)) ? Length(end + 2) : std::nullopt;
}

// Returns the length of a token that is neither a space nor a comment. `before` is the character
// before the token.
Length TokenLength(std::string_view text, char before) {
  const char c = text[0];
  if (IsQuote(c)) {
    const bool is_tripled =
        text.size() > 2 && text[1] == c && text[2] == c && before != c;  // BigQuery
    const bool is_oracles = c == '\'' && (before == 'q' || before == 'Q');
    return is_tripled || is_oracles ? std::nullopt : QuotedLength(text);
  }
  if (c == '`' || c == '[') return BracketedLength(text, c == '[' ? ']' : '`');
  if (c == '#' || c == '\f' || c == '\v' || c == '\\' || text.starts_with("//") ||
      StartsWithTypographicQuote(text))
    return std::nullopt;
  if (c == '$') {  // $$ or $tag$ opens a literal in PostgreSQL
    const auto after_tag = std::find_if_not(text.begin() + 1, text.end(), IsWordPart);
    if (after_tag != text.end() && *after_tag == '$') return std::nullopt;
  }
  return 1;
}

std::optional<std::string> Normalize(std::string_view sql) {
  if (sql.find('\0') != kNotFound) return std::nullopt;
  std::string normal;
  bool has_gap = false;
  while (!sql.empty()) {
    const bool is_line_comment = sql.starts_with("--");
    const bool is_block_comment = sql.starts_with("/*");
    Length length = 1;
    if (is_line_comment) {
      length = LineCommentLength(sql);
    } else if (is_block_comment) {
      length = BlockCommentLength(sql);
    } else if (!IsSpace(sql[0])) {
      length = TokenLength(sql, has_gap || normal.empty() ? ' ' : normal.back());
    }
    if (!length) return std::nullopt;

    if (IsSpace(sql[0]) || is_line_comment || (is_block_comment && !IsHint(sql))) {
      has_gap = !normal.empty();
    } else {
      // Standard SQL joins two literals only if there is a line break between them.
      if (has_gap && normal.back() == '\'' && sql[0] == '\'') return std::nullopt;
      if (has_gap && normal.back() != ',' && normal.back() != '(' && sql[0] != ',' && sql[0] != ')')
        normal += ' ';
      normal += sql.substr(0, *length);
      has_gap = false;
    }
    sql.remove_prefix(*length);
  }
  return normal;
}

}  // namespace

std::string NormalizeSql(std::string_view sql) {
  std::optional<std::string> normal = Normalize(sql);
  return normal ? *std::move(normal) : std::string(sql);
}

}  // namespace datacache
