# Sets DATACACHE_JSON_INCLUDE_DIR. nlohmann-json is headers only, so no host needs it to link us.

find_path(DATACACHE_JSON_INCLUDE_DIR nlohmann/json.hpp)
datacache_require(DATACACHE_JSON_INCLUDE_DIR nlohmann-json nlohmann-json3-dev)
