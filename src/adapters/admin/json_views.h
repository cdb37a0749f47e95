// JSON that both the routes that show and the routes that change put in their answers.
#pragma once

#include <nlohmann/json.hpp>

#include <cstdint>
#include <string>

#include "datacache/data_cache.h"

namespace datacache::internal {

// A response's body. Bytes that are not UTF-8, which names may have, become U+FFFD.
std::string JsonText(const nlohmann::json& value);

nlohmann::json JobsJson(const DataCache& cache);
nlohmann::json JobJson(const DataCache& cache,
                       uint64_t id);  // throws a RouteError if it is unknown

}  // namespace datacache::internal
