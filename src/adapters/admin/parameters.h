#pragma once

#include <cstdint>
#include <initializer_list>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "datacache/status.h"

namespace datacache::internal {

// Ends a route. It never leaves AdminHandler::Handle.
struct RouteError : std::runtime_error {
  RouteError(StatusCode status_code, const std::string& message)
      : std::runtime_error(message), code(status_code) {}
  StatusCode code;
};

inline void ThrowUnlessOk(const Status& status) {
  if (!status.ok()) throw RouteError(status.code(), status.message());
}

// The name=value pairs of a query string or a form. Each call throws a RouteError for what is
// wrong.
class Parameters {
 public:
  void Parse(std::string_view text);

  // So that a slip never widens what a request does.
  void AllowOnly(std::initializer_list<std::string_view> names) const;

  std::optional<std::string> Text(const std::string& name) const;
  std::string RequiredText(const std::string& name) const;
  std::optional<uint64_t> Number(const std::string& name) const;
  uint64_t RequiredNumber(const std::string& name) const;

  // The position of the value among `words`; 0 if it is not given.
  size_t Choice(const std::string& name, std::initializer_list<std::string_view> words) const;

  const std::map<std::string, std::string>& all() const { return values_; }

 private:
  std::map<std::string, std::string> values_;
};

}  // namespace datacache::internal
