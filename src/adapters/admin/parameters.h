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

// A route throws this to refuse a request. AdminHandler::Handle turns it into the response.
struct RouteError : std::runtime_error {
  RouteError(StatusCode status_code, const std::string& message)
      : std::runtime_error(message), code(status_code) {}
  StatusCode code;
};

inline void ThrowUnlessOk(const Status& status) {
  if (!status.ok()) throw RouteError(status.code(), status.message());
}

// The name=value pairs of a query string or a form. Each function throws a RouteError if a
// parameter is missing or wrong.
class Parameters {
 public:
  void Parse(std::string_view text);

  // Refuses any other name. If a misspelled "table" were ignored, a clear would drop everything.
  void AllowOnly(std::initializer_list<std::string_view> names) const;

  std::optional<std::string> Text(const std::string& name) const;
  std::string RequiredText(const std::string& name) const;
  std::optional<uint64_t> Number(const std::string& name) const;
  uint64_t RequiredNumber(const std::string& name) const;

  // The index of the parameter's value in `words`, or 0 if the parameter is absent.
  size_t Choice(const std::string& name, std::initializer_list<std::string_view> words) const;

  const std::map<std::string, std::string>& all() const { return values_; }

 private:
  std::map<std::string, std::string> values_;
};

}  // namespace datacache::internal
