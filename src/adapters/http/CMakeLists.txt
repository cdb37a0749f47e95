find_package(CURL QUIET)
datacache_require(CURL_FOUND libcurl libcurl4-openssl-dev)
find_package(OpenSSL QUIET COMPONENTS Crypto)
datacache_require(OpenSSL_FOUND OpenSSL libssl-dev)

datacache_add_library(http
  engine.cc
  http_client.cc
  http_origin.cc
  object_version.cc
  range_source.cc
  response.cc
  session.cc
  url.cc
)
target_link_libraries(datacache_http PUBLIC datacache PRIVATE CURL::libcurl OpenSSL::Crypto)
