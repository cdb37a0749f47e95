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

// Compared whole, field by field. It must hold everything but data that the answer depends on.
struct QueryKey {
  std::string sql{};  // the text or a plan's serialization
  std::string database{};
  std::string user{};                            // with the role
  std::map<std::string, std::string> context{};  // time zone, variables, policies, values of now()
};

// Compared for equality only. What depends on an unknown version is never cached.
class Version {
 public:
  using Value = std::variant<std::monostate, uint64_t, std::string>;

  Version() = default;  // unknown

  // NOLINTBEGIN(google-explicit-constructor)
  Version(uint64_t number) : value_(number) {}
  // A negative one, such as -1 for "none", is unknown.
  template <std::signed_integral Number>
  Version(Number number) {
    if (number >= 0) value_ = static_cast<uint64_t>(number);
  }
  // A snapshot id, an ETag. An empty one is unknown.
  Version(std::string token) {
    if (!token.empty()) value_ = std::move(token);
  }
  // NOLINTEND(google-explicit-constructor)

  // Different versions could come out equal.
  template <typename Number>
    requires(std::floating_point<Number> || std::same_as<Number, bool>)
  Version(Number) = delete;

  bool known() const { return value_.index() != 0; }
  const Value& value() const { return value_; }

 private:
  Value value_;
};

// One thing that a query read. Order and repeats in a list do not matter.
struct Dependency {
  std::string table{};      // an identity that a re-created table does not get again
  std::string partition{};  // empty: the table or view as a whole
  Version version{};
  // It decides what is worth keeping, not what is valid.
  std::chrono::system_clock::time_point updated_at{};
};

struct QueryResult {
  std::string bytes{};
  uint64_t row_count = 0;
};

// For QueryKey::sql, so that texts which differ only in comments and spacing share an entry.
// Literals, quoted names and hints stay as they are. A text in which dialects would find different
// literals or comments is returned unchanged. Do not use it if result bytes hold column names made
// from the text.
std::string NormalizeSql(std::string_view sql);

}  // namespace datacache
