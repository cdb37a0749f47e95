# Finds what datacache::http links.

find_package(CURL QUIET)
datacache_require(CURL_FOUND libcurl libcurl4-openssl-dev)
find_package(OpenSSL QUIET COMPONENTS Crypto)
datacache_require(OpenSSL_FOUND OpenSSL libssl-dev)
find_package(ZLIB QUIET)
datacache_require(ZLIB_FOUND zlib zlib1g-dev)
