// What a host tells the ResultCache about a query. The cache never looks into SQL or result bytes.
#pragma once

#include <chrono>
#include <concepts>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <variant>

namespace datacache {

// Identifies a query. Two keys match only if every field is equal. Apart from the data, the key
// must hold everything that the answer depends on.
struct QueryKey {
  std::string sql{};  // the text or a plan's serialization
  std::string database{};
  std::string user{};                            // and the role
  std::map<std::string, std::string> context{};  // time zone, variables, policies, values of now()
};

// The version of a table, view or partition. Versions are only compared for equality. A result that
// depends on an unknown version is never cached.
class Version {
 public:
  using Value = std::variant<std::monostate, uint64_t, std::string>;

  Version() = default;  // unknown

  // NOLINTBEGIN(google-explicit-constructor)
  Version(uint64_t number) : value_(number) {}
  // A negative number, such as -1 for "none", is an unknown version.
  template <std::signed_integral Number>
  Version(Number number) {
    if (number >= 0) value_ = static_cast<uint64_t>(number);
  }
  // A token such as a snapshot id or an ETag. An empty token is an unknown version.
  Version(std::string token) {
    if (!token.empty()) value_ = std::move(token);
  }
  // NOLINTEND(google-explicit-constructor)

  // These are deleted because different versions could convert to the same value.
  template <typename Number>
    requires(std::floating_point<Number> || std::same_as<Number, bool>)
  Version(Number) = delete;

  bool known() const { return value_.index() != 0; }
  const Value& value() const { return value_; }

 private:
  Value value_;
};

// A table, view or partition that a query read, and its version. In a list of dependencies, order
// and repeats do not matter.
struct Dependency {
  std::string table{};      // an identity that a re-created table does not get again
  std::string partition{};  // empty: the table or view as a whole
  Version version{};
  // When the data last changed. A result is not stored until settle_time after that. It has no
  // effect on whether a stored result is valid.
  std::chrono::system_clock::time_point updated_at{};
};

struct QueryResult {
  std::string bytes{};
  uint64_t row_count = 0;
};

// Normalizes a text for QueryKey::sql, so that queries which differ only in comments and spacing
// share an entry. Literals, quoted names and hints stay as they are. If SQL dialects would disagree
// about where the text's literals or comments are, it is returned unchanged. Do not use this if
// your result bytes hold column names that are made from the query's text.
std::string NormalizeSql(std::string_view sql);

}  // namespace datacache
